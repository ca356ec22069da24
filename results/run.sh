#!/bin/sh
# The official leaderboard: results/run.sh [FOLDER]. It takes about 25 minutes on two
# cores, and resumes if it is stopped. Run it from the repository's root.
set -eu
out=${1:-results/official}

bench() {
    suite=$1 bounds=$2
    shift 2
    snake-env bench "$suite" --out "$out/$suite" --bounds "$bounds" --no-figures \
        $(printf -- '--solver %s ' "$@")
}
# The agents of training seeds 1 and 2. $2 holds any settings.
seeds() { echo "agent:results/agents/$1-1.npz${2:-} agent:results/agents/$1-2.npz${2:-}"; }

common="random snake:scope=2 snake:scope=2,passes=5 lookahead lookahead:beliefs=true anneal
    least-regret:beliefs=true,passes=2 propagate:workers=1 agent:assign agent:traverse
    agent:model-free agent:raw linear"
once="agent:model-free,passes=1 linear:passes=1"
rounds="leave-alone heal-outliers rescan belief policy-gradient constant ceiling"

bench model-free 0 snake:scope=2,passes=5 snake:scope=2,passes=30 agent:model-free linear $once \
    agent:model-free,passes=30 linear:passes=30 agent:graph agent:graph,passes=1 \
    agent:model-free-traverse $(seeds model-free) $(seeds model-free ,passes=1) \
    $(seeds model-free ,passes=30)
bench steer 0 leave-alone heal-outliers belief policy-gradient learn constant ceiling oracle agent:steer \
    $(seeds steer)
bench maintain 0 $rounds learn oracle agent:maintain $(seeds maintain)
bench refine-rounds 0 $rounds agent:refine-rounds $(seeds refine-rounds) \
    agent:refine-model-free $(seeds refine-model-free)
bench discover 0 $rounds snake:scope=2 propagate:workers=1 refit learn learn:estimator=false \
    agent:discover $(seeds discover) agent:results/agents/discover-myopic-0.npz \
    $(seeds discover-myopic)
bench refine 0 leave-alone threshold-healing local-search greedy agent:refine $(seeds refine) ceiling \
    anneal+greedy propagate+leave-alone propagate+threshold-healing propagate+local-search \
    propagate+greedy propagate+agent:refine
bench standard 1 $common $once $(seeds assign) $(seeds traverse) $(seeds raw) agent:graph agent:model-free-traverse \
    snake:scope=1 snake:scope=3 snake:scope=4 snake:scope=2,seeds=10 stitch:workers=1 partition \
    lookahead:foresight=6,candidates=32 least-regret anneal:sweeps=10 anneal:sweeps=30 \
    propagate:rounds=5,workers=1 propagate:rounds=150,workers=1 scipy:seconds=1 toulbar2:seconds=1
bench scale 0 $common $(seeds model-free) stitch:workers=1
bench transfer 0 $common $(seeds assign)
bench circuits 0 $common

find "$out" -name 'results-*.jsonl' -exec gzip -9n {} +
python results/pin_official.py "$out"
snake-env leaderboard "$out" results/calibrate --force \
    --markdown docs/leaderboard.md --html docs/leaderboard.html
