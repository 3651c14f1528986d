# `npm run codegen` writes the SDL from the models, and then these types from the SDL. No server is needed.
schema: schema/schema.graphql
documents: examples/operations/*.graphql
generates:
  generated/:
    preset: client
    config:
      useTypeImports: true
      enumsAsTypes: true
      strictScalars: true
      scalars:
        bigint: string
        numeric: string
        float8: number
        date: string
        timestamptz: string
