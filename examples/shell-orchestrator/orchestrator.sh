#!/bin/sh
# A small orchestrator.command. It hands each run to one program of yours, such as
# a wrapper around ansible-playbook, and gives the console a log, health and a status:
#
#   WORKSPACE/job PLAN_FILE LAB
#
# It needs jq and setsid. docs/orchestrator.md has the contract that it keeps. It has no replay
# or export, and of cancels it obeys only that of the whole run.
set -eu

verb=$1
shift
while [ $# -gt 1 ]; do
	case $1 in
	--workspace) workspace=$2 ;;
	--run-id) run=$2 ;;
	esac
	shift
done
cd "$workspace/runs/$run"

case $verb in
simulate) ;;
build | destroy) exit 0 ;;
*) echo "this orchestrator cannot $verb" >&2 && exit 1 ;;
esac

# edit FILE JQ_ARGUMENTS... replaces a file in one step, and keeps the fields that it does not know.
edit() {
	file=$1
	shift
	jq "$@" >"$file.new"
	sync "$file.new"
	mv "$file.new" "$file"
}

# A run that has begun goes on only when a new resume or retry decision asks for it.
decisions=$(cat control/*_decision.json 2>/dev/null | jq -s --arg run "$run" 'map(select(.run_id == $run and .decision != "denied").request_id)')
if [ -e logs/health.json ] && jq -e --argjson asked "$decisions" '$asked - (.applied_decisions // []) == []' manifest.json >/dev/null; then
	exit 0
fi

# The signals must not end this script; control/cancel.json says what is wanted.
trap : TERM QUIT USR1
mkdir -p logs
edit manifest.json --argjson asked "$decisions" '.applied_decisions += $asked | del(.status, .reason_code, .ended_at_utc)' manifest.json
edit logs/health.json -n '{stages: [{stage: "runner", status: "running"}]}'

# The job must not inherit the run lock, descriptor 3, or the run is "running" for as long as any child lives.
setsid "$workspace/job" "$PWD/inputs/plan_draft.yaml" "$(jq -r .lab.name manifest.json)" >>logs/run.txt 2>&1 3>&- &
job=$!
status=success reason=ok
stop() { ! kill -s "$1" -- -$job 2>/dev/null || reason=run_cancelled; }
while kill -0 $job 2>/dev/null; do
	case $(jq -r 'select(.scope == "run").mode' control/cancel.json 2>/dev/null) in
	graceful) [ $reason = run_cancelled ] || stop TERM ;;
	force) stop KILL ;;
	esac
	sleep 0.2 3>&- || true
done
wait $job || [ $reason != ok ] || reason=nonzero_exit
[ $reason = ok ] || status=failed

edit logs/health.json -n --arg status $status --arg reason $reason \
	'{stages: [{stage: "runner", status: $status, fail_mode: "fail_closed", reason_code: $reason}]}'
edit manifest.json --arg status $status --slurpfile health logs/health.json \
	'.status = $status | .stage_outcomes = $health[0].stages | .ended_at_utc = (now | todate)' manifest.json
[ $status = success ] || exit 20
