# Types for a frontend, from the SDL that `scribe dev` keeps current. No server is needed.
#   npm install --save-dev @graphql-codegen/cli @graphql-codegen/client-preset
#   npx graphql-codegen
schema: schema/schema.graphql
documents: src/**/*.{ts,tsx,graphql}
ignoreNoDocuments: true
generates:
  src/gql/:
    preset: client
    config:
      useTypeImports: true
      enumsAsTypes: true
      # Any other column type travels as PostgreSQL's text for it. Add your own scalars below.
      defaultScalarType: string
      scalars:
        smallint: number
        # These are exact, so they arrive as strings.
        bigint: { input: string | number, output: string }
        numeric: { input: string | number, output: string }
        float8: "number | 'NaN' | 'Infinity' | '-Infinity'"
        uuid: string
        bpchar: string
        bytea: string
        date: string
        time: string
        timetz: string
        timestamp: string
        timestamptz: string
        interval: string
        json: unknown
        jsonb: unknown
        geometry: "{ type: string; coordinates?: unknown[]; geometries?: unknown[]; crs?: unknown }"
        geography: "{ type: string; coordinates?: unknown[]; geometries?: unknown[]; crs?: unknown }"
