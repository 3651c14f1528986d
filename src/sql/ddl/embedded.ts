import { literal } from '../quote.js';

export const SHOW_CLUSTER_NAME = 'SHOW cluster_name';

export function setOwnPassword(password: string): string {
  return `ALTER ROLE CURRENT_USER PASSWORD ${literal(password)}`;
}
