#!/bin/sh
# The official runs of Calibrate-v0: results/calibrate.sh [FOLDER]. They take over an hour on two
# cores, and resume if they are stopped. Run it from the repository's root.
set -eu
out=${1:-results/calibrate}

bench() {
    level=$1
    shift
    snake-env bench calibrate --level "$level" --out "$out" --no-figures \
        --budget 1000 --budget 10000 --budget 500000 $(printf -- '--learner %s ' "$@")
}

entries="ppo dqn conv-myopic conv-ppo"
bench easy $entries
bench medium $entries
bench hard $entries recurrent-ppo
for level in easy medium hard; do
    snake-env bench calibrate --level "$level" --out "$out" --no-figures \
        --budget 1000 --budget 10000 --learner planner --learner agent:planner
done
snake-env bench calibrate --level easy --budget 100000 --out "$out" --no-figures \
    --learner ppo --learner configs/train/ppo.toml
python results/pin_official.py "$out"
python results/calibrate_tables.py "$out" docs/images/calibrate.png
