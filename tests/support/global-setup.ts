export default function setup({ provide }) {
  provide('postgresUrl', process.env.SCRIBE_TEST_DATABASE_URL);
}
