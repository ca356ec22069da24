#!/bin/sh
# The official leaderboard: results/run.sh [FOLDER]. It takes about a quarter of an hour on two
# cores, and resumes if it is stopped. Run it from the repository's root.
set -eu
out=${1:-results/official}

bench() {
    suite=$1 bounds=$2
    shift 2
    snake-env bench "$suite" --out "$out/$suite" --bounds "$bounds" --no-figures \
        $(printf -- '--solver %s ' "$@")
}

common="random snake:scope=2 snake:scope=2,passes=5 lookahead lookahead:foresight=6,candidates=32
    least-regret anneal agent:assign agent:traverse agent:model-free"
scopes="snake:scope=1 snake:scope=3 snake:scope=4"
seeds() { for name in "$@"; do echo "agent:results/agents/$name-1.npz agent:results/agents/$name-2.npz"; done; }

bench quick 0 $common $scopes $(seeds assign traverse model-free) anneal:sweeps=10 anneal:sweeps=30 \
    snake:scope=2,heuristic=fail-first snake:scope=2,heuristic=dfs snake:scope=2,heuristic=random
bench refine 0 leave-alone threshold-healing local-search greedy agent:refine $(seeds refine) ceiling
bench standard 1 $common $scopes snake:scope=2,seeds=10 stitch:workers=1 partition \
    scipy:seconds=1 toulbar2:seconds=1
bench scale 0 $common $(seeds assign) stitch:workers=1
bench transfer 0 $common
bench circuits 0 $common
