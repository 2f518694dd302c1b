// The kinds of cluster, and the files that set a node up as each.
import { PAUSE_IMAGE } from './images.js';

const FAMILIES = {
  IPv4: { node: '10.200.0.1', pods: '10.244.0.0/24', services: '10.96.0.0/24', anywhere: '0.0.0.0/0' },
  IPv6: { node: 'fd00:200::1', pods: 'fd00:244::/64', services: 'fd00:96::/112', anywhere: '::/0' },
};

/** The first family is the cluster's primary one. */
export const KINDS = [
  { name: 'dual-stack', families: ['IPv4', 'IPv6'], cgroups: 2, kernelFlags: [] },
  { name: 'IPv6-only', families: ['IPv6'], cgroups: 2, kernelFlags: [] },
  { name: 'IPv4-only', families: ['IPv4'], cgroups: 1, kernelFlags: ['ipv6.disable=1'] },
];

/** Where the node finds the API server, on QEMU's network. */
export const API_SERVER = '10.0.2.100:6443';

const CONTAINERD = `version = 2
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "${PAUSE_IMAGE}"
cni = { bin_dir = "/usr/lib/cni", conf_dir = "/run/node" }
`;

export const serviceRanges = ({ families }) => families.map((family) => FAMILIES[family].services).join();

/** The files in /run/node of a boot that only imports images. */
export const importFiles = { settings: 'task=import cgroups=2', 'containerd.toml': CONTAINERD };

/** The files in /run/node of a node that joins the control plane with `ca` and `token`, and serves on `kubeletPort`. */
export function nodeFiles({ families, cgroups }, { ca, token, kubeletPort }) {
  const networks = families.map((family) => FAMILIES[family]);
  // containerd would take a name that ends in .json for the network's.
  const objects = {
    kubeconfig: {
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [
        {
          name: 'test',
          cluster: {
            server: `https://${API_SERVER}`,
            'tls-server-name': 'localhost',
            'certificate-authority': '/run/node/ca.crt',
          },
        },
      ],
      users: [{ name: 'test', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
      'current-context': 'test',
    },
    'kubelet.yaml': {
      apiVersion: 'kubelet.config.k8s.io/v1beta1',
      kind: 'KubeletConfiguration',
      port: kubeletPort,
      authentication: { x509: { clientCAFile: '/run/node/ca.crt' }, webhook: { enabled: false } },
      authorization: { mode: 'AlwaysAllow' },
      cgroupDriver: 'cgroupfs',
      failCgroupV1: false,
      clusterDomain: 'cluster.local',
      clusterDNS: [networks[0].node],
    },
    'kube-proxy.yaml': {
      apiVersion: 'kubeproxy.config.k8s.io/v1alpha1',
      kind: 'KubeProxyConfiguration',
      clientConnection: { kubeconfig: '/run/node/kubeconfig' },
      clusterCIDR: networks.map(({ pods }) => pods).join(),
    },
    'pods.conflist': {
      cniVersion: '1.0.0',
      name: 'pods',
      plugins: [
        {
          type: 'ptp',
          ipam: {
            type: 'host-local',
            ranges: networks.map(({ pods }) => [{ subnet: pods }]),
            routes: networks.map(({ anywhere }) => ({ dst: anywhere })),
          },
        },
      ],
    },
  };
  const addresses = networks.map(({ node }) => node).join(' ');
  return {
    ...Object.fromEntries(Object.entries(objects).map(([name, object]) => [name, JSON.stringify(object)])),
    settings: `task=serve cgroups=${cgroups} addresses='${addresses}'`,
    'ca.crt': ca,
    'containerd.toml': CONTAINERD,
    Corefile: `cluster.local {\n bind ${addresses}\n kubernetes {\n  kubeconfig /run/node/kubeconfig test\n }\n}\n`,
  };
}
