#!/usr/bin/env bash
# with-slurm.sh COMMAND...: run a command against a one-node Slurm that exists only meanwhile.
# Needs root. Installs Debian's packages if they are missing. Every daemon listens on 127.0.0.1.
set -euo pipefail

if [ "$(id -u)" != 0 ]; then
  echo "$0: a Slurm node has to be started by root" >&2
  exit 1
fi
if ! type slurmctld slurmd sbatch munged >/dev/null 2>&1; then
  apt-get -o DPkg::Lock::Timeout=300 -qq update
  DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 -qq install -y \
    --no-install-recommends slurmctld slurmd slurm-client munge >/dev/null
fi

state=$(mktemp -d)
chmod 755 "$state"
mkdir "$state/bin" "$state/controller" "$state/node"
daemons=()

stop() {
  timeout 5 scancel --user=root 2>/dev/null || true
  for _ in {1..40}; do
    [ -n "$(timeout 2 squeue --noheader 2>/dev/null)" ] || break
    sleep 0.25
  done
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$state"
}
export SLURM_CONF=$state/slurm.conf
trap stop EXIT

node=$(hostname -s)
cat >"$SLURM_CONF" <<CONF
ClusterName=addiv
SlurmUser=root
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
# A container has neither control groups nor an accounting database.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
# The tests read the record of finished jobs.
MinJobAge=3600
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=short Nodes=ALL State=UP
CONF

# Snakemake clears SLURM_CONF inside a job, and srun would then look in /etc.
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
chmod +x "$state/bin/srun"
export PATH=$state/bin:$PATH

(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
  --pid-file="$state/munged.pid" --seed-file="$state/munge.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
for _ in {1..40}; do
  [ ! -S "$state/munge.socket" ] || break
  sleep 0.25
done
for daemon in slurmctld slurmd; do
  "$daemon" -D -c >"$state/$daemon.log" 2>&1 &
  daemons+=($!)
done

for _ in {1..120}; do
  if [ "$(timeout 2 sinfo --noheader --partition=main --format=%T 2>/dev/null)" = idle ]; then
    "$@"
    exit
  fi
  sleep 0.25
done
echo "$0: Slurm did not start" >&2
tail -n 20 "$state"/*.log >&2
exit 1
