"""Google's measurements beside our simulation and our estimators. Each part runs if its data is
there."""

from snake_env.studies import defects, estimators, mitigation
from snake_env.studies.findings import Findings
from snake_env.studies.lab import Lab
from snake_env.studies.measurements import Measurements


def run(lab: Lab) -> Findings:
    data = Measurements.find(lab.data or "")
    parts = {}
    if data.logs:
        parts["estimators"] = estimators.findings(lab, data.logs, data.unseen_logs)
    errors = data.by_strategy()
    if errors:
        parts["configurations"] = mitigation.beside(lab, errors)
    if data.histories:
        parts["spectra"] = defects.findings(lab, data.histories)
    first, *rest = parts
    tables = [table for part in parts.values() for table in part.tables]
    figures = {f"{name}.png": parts[name].figure for name in rest}
    return Findings(tables, parts[first].figure, more_figures=figures)
