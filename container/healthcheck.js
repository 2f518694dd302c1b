// The image's health check. It asks the port of V4L2D_HEALTH, which needs no token and no certificate.
import { credentials, makeClientConstructor } from '@grpc/grpc-js';
import { service } from 'grpc-health-check';

// [::] takes IPv4 too. Every container has 127.0.0.1, and many have no ::1.
const address = process.env.V4L2D_HEALTH.replace(/^(0\.0\.0\.0|\[::\]):/, '127.0.0.1:');
const Health = makeClientConstructor(service, 'Health');
const client = new Health(address, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
client.check({ service: '' }, { deadline: Date.now() + 5000 }, (error, response) => {
  console.log(error?.message ?? response.status);
  process.exit(response?.status === 'SERVING' ? 0 : 1);
});
