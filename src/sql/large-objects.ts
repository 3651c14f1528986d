// PostgreSQL's large objects. Each statement stands alone, with no descriptor left open, so none needs a transaction.

const [FOR_READING, FOR_WRITING] = [0x40000, 0x20000];
const FROM_END = 2;

/** `call` uses the descriptor `fd` of the object $1. OFFSET keeps each step apart, and so in order. */
function withDescriptor(mode: number, call: string): string {
  return `SELECT result, lo_close(fd) FROM (
    SELECT fd, ${call} AS result FROM (SELECT lo_open($1::oid, ${mode}) AS fd OFFSET 0) AS opened OFFSET 0) AS used`;
}

export const CREATE_OBJECT = 'SELECT lo_create(0) AS result';
export const OBJECT_SIZE = withDescriptor(FOR_READING, `lo_lseek64(fd, 0, ${FROM_END})`);
export const READ_OBJECT = 'SELECT lo_get($1::oid, $2::int8, $3::int4) AS result';
export const WRITE_OBJECT = 'SELECT lo_put($1::oid, $2::int8, $3::bytea)';
/** Gives no row, and writes nothing, unless the object ends at $2. */
export const APPEND_TO_OBJECT = `${WRITE_OBJECT} FROM (${OBJECT_SIZE}) AS size WHERE result = $2::int8`;
export const TRUNCATE_OBJECT = withDescriptor(FOR_WRITING, 'lo_truncate64(fd, $2::int8)');
export const UNLINK_OBJECT = 'SELECT lo_unlink($1::oid)';
