# Every type in src/ that comes from the API is made here, from what the role `member` can see.
schema: generated/member.graphql
documents: src/**/*.{ts,tsx}
generates:
  generated/:
    preset: client
    presetConfig:
      fragmentMasking: false
    config:
      useTypeImports: true
      enumsAsTypes: true
      defaultScalarType: string
