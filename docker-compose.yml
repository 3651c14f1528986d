# The demo on http://localhost:4000/graphql. Its secrets and seeded passwords are public, so the port is kept to this machine.
services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_PASSWORD: demo
    volumes:
      - data:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username postgres
      interval: 1s
      retries: 60

  scribe:
    build: .
    command: sh -c "node dist/cli/main.js migrate up && node dist/cli/main.js run seed.ts && exec node dist/cli/main.js serve"
    environment:
      DATABASE_URL: postgres://postgres:demo@postgres:5432/postgres
      SCRIBE_ADMIN_SECRET: ${SCRIBE_ADMIN_SECRET:-the-demo-admin-secret}
      SCRIBE_JWT_SECRET: ${SCRIBE_JWT_SECRET:-the-demo-secret-that-signs-its-tokens}
    ports:
      - 127.0.0.1:4000:4000
    depends_on:
      postgres:
        condition: service_healthy

volumes:
  data:
