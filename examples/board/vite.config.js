import react from '@vitejs/plugin-react';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [react()],
  // The page calls /graphql on its own origin, as it would behind one reverse proxy.
  server: { proxy: { '/graphql': { target: process.env.API_ORIGIN ?? 'http://127.0.0.1:4000', ws: true } } },
});
