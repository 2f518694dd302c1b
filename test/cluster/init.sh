#!/bin/bash
# Process 1 of the node, inside QEMU. /dev/vdb is a tar of this boot's files, and the console is the node's log.
set -eu
export PATH=/usr/local/bin:/usr/sbin:/usr/bin

# It changes the kernel's settings, which must only ever be the virtual machine's.
if [ $$ -ne 1 ] || ! grep -qw v4l2d-node /proc/cmdline; then
  echo 'init.sh runs only as process 1 of the virtual node: use npm run test:cluster' >&2
  exit 2
fi
trap 'sync; echo o >/proc/sysrq-trigger; sleep 60' EXIT

mkdir /run/node
tar -xf /dev/vdb -C /run/node
# shellcheck source=/dev/null
. /run/node/settings

mount_cgroups() {
  if [ "${cgroups:?}" = 2 ]; then
    mount -t cgroup2 cgroup /sys/fs/cgroup
    return
  fi
  mount -t tmpfs cgroup /sys/fs/cgroup
  for controller in cpu,cpuacct cpuset memory devices freezer pids hugetlb blkio; do
    mkdir "/sys/fs/cgroup/$controller"
    mount -t cgroup -o "$controller" cgroup "/sys/fs/cgroup/$controller"
  done
  for controller in cpu cpuacct; do ln -s cpu,cpuacct "/sys/fs/cgroup/$controller"; done
}

start_network() {
  hostname localhost
  ip link set lo up
  # QEMU's own network, which leads only to the API server.
  ip link set eth0 up
  ip address add 10.0.2.15/24 dev eth0
  for address in ${addresses:?}; do
    case $address in
      *:*) ip address add "$address" dev eth0 nodad && echo 1 >/proc/sys/net/ipv6/conf/all/forwarding ;;
      *) ip address add "$address" dev eth0 && echo 1 >/proc/sys/net/ipv4/ip_forward ;;
    esac
  done
}

# Marks each line of a program's output with its name.
start() { "$@" 2>&1 | stdbuf -oL sed "s/^/$1: /" & }

mount --make-rshared /
mount -t securityfs security /sys/kernel/security
mount_cgroups
modprobe -a overlay nf_conntrack
start containerd --config /run/node/containerd.toml --log-level warn
until ctr version >/dev/null 2>&1; do sleep 1; done

if [ "${task:?}" = import ]; then
  for drive in /dev/vd[c-z]; do ctr --namespace k8s.io images import - <"$drive"; done
  echo 'The images are imported'
  exit
fi

start_network
# As on Ubuntu, which is stricter than Debian: a process may trace only its descendants.
echo 1 >/proc/sys/kernel/yama/ptrace_scope
start kubelet --config /run/node/kubelet.yaml --kubeconfig /run/node/kubeconfig --node-ip "${addresses// /,}"
start kube-proxy --config /run/node/kube-proxy.yaml
start coredns -conf /run/node/Corefile
wait -n
