// drizzle-graphql's generated schema on Yoga, as its README serves it.
import { createServer } from 'node:http';
import { buildSchema } from 'drizzle-graphql';
import { drizzle } from 'drizzle-orm/node-postgres';
import { createYoga } from 'graphql-yoga';
import * as tables from './drizzle-tables.mjs';
import { listen, pool, YOGA_OPTIONS } from './serve.mjs';

const { schema } = buildSchema(drizzle(pool, { schema: tables }));
listen(createServer(createYoga({ schema, ...YOGA_OPTIONS })));
