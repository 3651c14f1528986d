// Imported once this folder's packages are installed.
export { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from '@apollo/client';
export { GraphQLWsLink } from '@apollo/client/link/subscriptions';
export { default as refineProvider, GraphQLClient } from '@refinedev/hasura';
export { Client as UrqlClient, cacheExchange, fetchExchange, subscriptionExchange } from '@urql/core';
