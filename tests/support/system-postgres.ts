// The system's own PostgreSQL, which unlike the embedded one can have PostGIS.
import { createCluster } from './clusters.js';

export default async function setup({ provide }) {
  const cluster = await createCluster();
  await cluster.start();
  provide('postgresUrl', cluster.url);
  return cluster.remove;
}
