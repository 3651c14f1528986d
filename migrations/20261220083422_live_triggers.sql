-- Update the change log
DO $$
BEGIN
  SET CONSTRAINTS scribe.ring IMMEDIATE;
  SET CONSTRAINTS scribe.ring DEFERRED;
EXCEPTION WHEN undefined_object THEN
END$$;
ALTER TABLE scribe.change ALTER tags SET STATISTICS 0, ALTER digests SET STATISTICS 0;
CREATE UNLOGGED SEQUENCE IF NOT EXISTS scribe.change_pass MINVALUE -1000000 START 0;
CREATE OR REPLACE FUNCTION scribe.log_change(relation oid, tags int4[], digests int4[]) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF digests IS NULL OR cardinality(digests) NOT BETWEEN 1 AND 32 OR clock_timestamp() - now() > '5 ms' THEN
    IF cardinality(digests) = 0 THEN RETURN false; END IF;
    DECLARE
      counter text := 'scribe.entries_' || relation::text;
      earlier int4 := coalesce(nullif(current_setting(counter, true), ''), '0');
    BEGIN
      IF earlier > 1000 THEN RETURN false; END IF;
      counter := set_config(counter, (earlier + 1)::text, true);
      IF digests IS NULL OR earlier = 1000 OR array_length(digests, 1) > 5000 THEN
        tags := '{}';
        digests := '{}';
      ELSIF cardinality(digests) > 32 THEN
        -- Repeats go, and so does any column with too many values.
        WITH kept AS (
          SELECT tags[(place - 1) % cardinality(tags) + 1] AS tag, array_agg(DISTINCT digest) AS list
          FROM unnest(digests) WITH ORDINALITY AS d(digest, place)
          GROUP BY 1 HAVING count(DISTINCT digest) <= 500
        )
        SELECT ARRAY(SELECT tag FROM kept), ARRAY(SELECT unnest(list) FROM kept) INTO tags, digests;
        PERFORM nextval('scribe.change_size') FROM generate_series(1, cardinality(digests) / 32);
      END IF;
    END;
  END IF;
  IF nextval('scribe.change_size') > 100000 THEN
    RETURN pg_catalog.nextval('scribe.change_epoch') IS NULL;
  END IF;
  INSERT INTO scribe.change VALUES (pg_current_xact_id(), relation, tags, digests);
  RETURN true;
END$$;
REVOKE ALL ON FUNCTION scribe.log_change(relation oid, tags int4[], digests int4[]) FROM PUBLIC;
CREATE OR REPLACE FUNCTION scribe.ring() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
BEGIN
  -- Commits that notify queue on a global lock, so only one at a time does.
  IF pg_catalog.pg_try_advisory_xact_lock(1935897186, 1) AND scribe.ring_bell() THEN RETURN NULL; END IF;
  PERFORM scribe.issue_passes();
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe.ring() FROM PUBLIC;
CREATE OR REPLACE FUNCTION scribe.ring_bell() RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  now_ms int8 := date_part('epoch', clock_timestamp()) * 1000;
BEGIN
  -- Servers keep reading for a while after a ring. And a transaction that has notified cannot be prepared.
  IF abs(now_ms - pg_sequence_last_value('scribe.change_ring')) < 5
    OR current_setting('max_prepared_transactions') <> '0' THEN
    RETURN false;
  END IF;
  NOTIFY scribe;
  RETURN setval('scribe.change_ring', now_ms) IS NOT NULL AND set_config('scribe.has_rung', 'on', true) = 'on';
END$$;
REVOKE ALL ON FUNCTION scribe.ring_bell() FROM PUBLIC;
CREATE OR REPLACE FUNCTION scribe.read_changes(since pg_snapshot, known_epoch text) RETURNS json
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET plan_cache_mode = force_generic_plan SET jit = off AS $$
DECLARE
  snapshot pg_snapshot;
  entries json;
  writes int8;
  epoch text;
  unlogged text[];
BEGIN
  SELECT pg_current_snapshot(), json_agg(json_build_array(relation::int8, tags, concat('[', list, ']')::json, trimmed)),
    sum(count) FILTER (WHERE trimmed IS NULL)
  INTO snapshot, entries, writes FROM (
    SELECT relation, tags, trimmed::text, count(*), string_agg(nullif(array_to_string(digests, ','), ''), ',') AS list
    FROM scribe.change WHERE xid >= pg_snapshot_xmax(since) AND xid < (SELECT pg_snapshot_xmax(pg_current_snapshot()))
    OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(since))) GROUP BY 1, 2, 3
  ) AS alike;
  IF writes IS NULL THEN
    PERFORM setval('scribe.change_pass', 0) FROM scribe.change_pass WHERE last_value < -1;
  END IF;
  -- A crash resets the sequence, so it starts at random to keep an epoch from coming round again.
  SELECT CASE WHEN last_value < 1e12 THEN setval('scribe.change_epoch', (1e12 + random() * 1e15)::int8) ELSE last_value END
    || '/' || pg_relation_filenode('scribe.change')
  INTO epoch FROM scribe.change_epoch;
  IF epoch IS DISTINCT FROM known_epoch THEN
    -- A transaction that found the log full holds a lock on the epoch until it ends.
    WITH locks AS MATERIALIZED (SELECT * FROM pg_locks)
    SELECT array_agg(own.transactionid::text) INTO unlogged
    FROM locks AS held JOIN locks AS own USING (virtualtransaction)
    WHERE held.relation = 'scribe.change_epoch'::regclass AND held.mode = 'RowExclusiveLock'
      AND held.database = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND own.locktype = 'transactionid' AND own.mode = 'ExclusiveLock';
  END IF;
  RETURN json_build_object('snapshot', snapshot, 'entries', entries, 'epoch', epoch, 'unlogged', unlogged,
    'size', (SELECT last_value FROM scribe.change_size), 'writes', writes,
    'writing', CASE WHEN writes IS NULL THEN EXISTS (SELECT FROM pg_locks WHERE mode = 'RowExclusiveLock'
      AND relation = 'scribe.change_quiet'::regclass AND database = (SELECT oid FROM pg_database WHERE datname = current_database())) END);
END$$;
GRANT EXECUTE ON FUNCTION scribe.read_changes(since pg_snapshot, known_epoch text) TO PUBLIC;
CREATE OR REPLACE FUNCTION scribe.keyed_table(name text, keys text[]) RETURNS regclass
LANGUAGE plpgsql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  relation regclass;
  key text;
BEGIN
  relation := name;
  FOREACH key IN ARRAY keys LOOP
    -- These fail if the column is gone, and if its type has no hash.
    PERFORM has_column_privilege(relation, key, 'SELECT');
    EXECUTE format('SELECT hash_array(ARRAY[(NULL::%s).%I])', relation, key);
  END LOOP;
  RETURN relation;
EXCEPTION WHEN OTHERS THEN
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe.keyed_table(name text, keys text[]) FROM PUBLIC;
CREATE OR REPLACE FUNCTION scribe.issue_passes() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF coalesce(pg_sequence_last_value('scribe.change_pass'), 0) >= -1
    AND pg_sequence_last_value('scribe.change_size') <= 99750
    AND current_setting('scribe.has_rung', true) IS DISTINCT FROM 'on' THEN
    PERFORM setval('scribe.change_size', nextval('scribe.change_size') + 249);
    PERFORM setval('scribe.change_pass', -251);
  END IF;
END$$;
REVOKE ALL ON FUNCTION scribe.issue_passes() FROM PUBLIC;
DO $$
DECLARE
  owner regrole := (SELECT proowner FROM pg_proc WHERE oid = 'scribe.log_change(oid, int4[], int4[])'::regprocedure);
  part text;
BEGIN
  FOR part IN
    SELECT 'TABLE ' || oid::regclass FROM pg_class WHERE relnamespace = 'scribe'::regnamespace AND relowner <> owner
      AND relname IN ('change', 'change_quiet', 'change_pass', 'change_size', 'change_epoch', 'change_ring')
    UNION ALL
    SELECT 'FUNCTION ' || oid::regprocedure FROM pg_proc WHERE pronamespace = 'scribe'::regnamespace AND proowner <> owner
      AND proname IN ('log_change', 'ring', 'ring_bell', 'read_changes', 'trim_changes', 'keyed_table', 'issue_passes')
  LOOP
    EXECUTE format('ALTER %s OWNER TO %s', part, owner);
  END LOOP;
END$$;

-- Update the live-query triggers of "public"."Comment"
CREATE OR REPLACE FUNCTION scribe."log_public.Comment"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  digests pg_catalog.int4[];
  logged boolean;
BEGIN
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Comment"', '{"authorId","id","ticketId"}')
    AND (pg_catalog.clock_timestamp() OPERATOR(pg_catalog.-) pg_catalog.now()) OPERATOR(pg_catalog.<) '5 ms'
    AND pg_catalog.nextval('scribe.change_pass') OPERATOR(pg_catalog.<) 0 THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Comment"'::pg_catalog.regclass, '{2096948070, 1387307667, 1775290106}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."authorId"]) OPERATOR(pg_catalog.#) 2096948070, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
        OPERATOR(pg_catalog.||) (SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."authorId"]) OPERATOR(pg_catalog.#) 2096948070, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106] FROM old_rows AS r)
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Comment"'::pg_catalog.regclass, '{2096948070, 1387307667, 1775290106}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."authorId"]) OPERATOR(pg_catalog.#) 2096948070, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Comment"'::pg_catalog.regclass, '{2096948070, 1387307667, 1775290106}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."authorId"]) OPERATOR(pg_catalog.#) 2096948070, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
      FROM old_rows AS r WHERE NOT EXISTS (SELECT FROM old_rows OFFSET 1);
    END IF;
    IF FOUND THEN RETURN NEW; END IF;
  ELSIF pg_catalog.pg_sequence_last_value('scribe.change_size') OPERATOR(pg_catalog.>) 100000 THEN
    logged := pg_catalog.nextval('scribe.change_epoch') IS NULL;
    RETURN NEW;
  END IF;
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Comment"', '{"authorId","id","ticketId"}') THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."authorId"]) OPERATOR(pg_catalog.#) 2096948070, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."authorId"]) OPERATOR(pg_catalog.#) 2096948070, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."authorId"]) OPERATOR(pg_catalog.#) 2096948070, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  END IF;
  logged := scribe.log_change(TG_RELID, '{2096948070, 1387307667, 1775290106}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Comment"() FROM PUBLIC;

-- Update the live-query triggers of "public"."Label"
CREATE OR REPLACE FUNCTION scribe."log_public.Label"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  digests pg_catalog.int4[];
  logged boolean;
BEGIN
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Label"', '{"id","name"}')
    AND (pg_catalog.clock_timestamp() OPERATOR(pg_catalog.-) pg_catalog.now()) OPERATOR(pg_catalog.<) '5 ms'
    AND pg_catalog.nextval('scribe.change_pass') OPERATOR(pg_catalog.<) 0 THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Label"'::pg_catalog.regclass, '{1387307667, 1095870911}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."name"]) OPERATOR(pg_catalog.#) 1095870911]
        OPERATOR(pg_catalog.||) (SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."name"]) OPERATOR(pg_catalog.#) 1095870911] FROM old_rows AS r)
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Label"'::pg_catalog.regclass, '{1387307667, 1095870911}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."name"]) OPERATOR(pg_catalog.#) 1095870911]
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Label"'::pg_catalog.regclass, '{1387307667, 1095870911}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."name"]) OPERATOR(pg_catalog.#) 1095870911]
      FROM old_rows AS r WHERE NOT EXISTS (SELECT FROM old_rows OFFSET 1);
    END IF;
    IF FOUND THEN RETURN NEW; END IF;
  ELSIF pg_catalog.pg_sequence_last_value('scribe.change_size') OPERATOR(pg_catalog.>) 100000 THEN
    logged := pg_catalog.nextval('scribe.change_epoch') IS NULL;
    RETURN NEW;
  END IF;
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Label"', '{"id","name"}') THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."name"]) OPERATOR(pg_catalog.#) 1095870911]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."name"]) OPERATOR(pg_catalog.#) 1095870911]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."name"]) OPERATOR(pg_catalog.#) 1095870911]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  END IF;
  logged := scribe.log_change(TG_RELID, '{1387307667, 1095870911}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Label"() FROM PUBLIC;

-- Update the live-query triggers of "public"."TicketLabel"
CREATE OR REPLACE FUNCTION scribe."log_public.TicketLabel"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  digests pg_catalog.int4[];
  logged boolean;
BEGIN
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."TicketLabel"', '{"labelId","ticketId"}')
    AND (pg_catalog.clock_timestamp() OPERATOR(pg_catalog.-) pg_catalog.now()) OPERATOR(pg_catalog.<) '5 ms'
    AND pg_catalog.nextval('scribe.change_pass') OPERATOR(pg_catalog.<) 0 THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."TicketLabel"'::pg_catalog.regclass, '{1926906993, 1775290106}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."labelId"]) OPERATOR(pg_catalog.#) 1926906993, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
        OPERATOR(pg_catalog.||) (SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."labelId"]) OPERATOR(pg_catalog.#) 1926906993, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106] FROM old_rows AS r)
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."TicketLabel"'::pg_catalog.regclass, '{1926906993, 1775290106}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."labelId"]) OPERATOR(pg_catalog.#) 1926906993, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."TicketLabel"'::pg_catalog.regclass, '{1926906993, 1775290106}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."labelId"]) OPERATOR(pg_catalog.#) 1926906993, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
      FROM old_rows AS r WHERE NOT EXISTS (SELECT FROM old_rows OFFSET 1);
    END IF;
    IF FOUND THEN RETURN NEW; END IF;
  ELSIF pg_catalog.pg_sequence_last_value('scribe.change_size') OPERATOR(pg_catalog.>) 100000 THEN
    logged := pg_catalog.nextval('scribe.change_epoch') IS NULL;
    RETURN NEW;
  END IF;
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."TicketLabel"', '{"labelId","ticketId"}') THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."labelId"]) OPERATOR(pg_catalog.#) 1926906993, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."labelId"]) OPERATOR(pg_catalog.#) 1926906993, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."labelId"]) OPERATOR(pg_catalog.#) 1926906993, pg_catalog.hash_array(ARRAY[r."ticketId"]) OPERATOR(pg_catalog.#) 1775290106]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  END IF;
  logged := scribe.log_change(TG_RELID, '{1926906993, 1775290106}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.TicketLabel"() FROM PUBLIC;

-- Update the live-query triggers of "public"."Person"
CREATE OR REPLACE FUNCTION scribe."log_public.Person"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  digests pg_catalog.int4[];
  logged boolean;
BEGIN
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Person"', '{"email","id"}')
    AND (pg_catalog.clock_timestamp() OPERATOR(pg_catalog.-) pg_catalog.now()) OPERATOR(pg_catalog.<) '5 ms'
    AND pg_catalog.nextval('scribe.change_pass') OPERATOR(pg_catalog.<) 0 THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Person"'::pg_catalog.regclass, '{1091707403, 1387307667}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."email"]) OPERATOR(pg_catalog.#) 1091707403, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667]
        OPERATOR(pg_catalog.||) (SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."email"]) OPERATOR(pg_catalog.#) 1091707403, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667] FROM old_rows AS r)
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Person"'::pg_catalog.regclass, '{1091707403, 1387307667}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."email"]) OPERATOR(pg_catalog.#) 1091707403, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667]
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Person"'::pg_catalog.regclass, '{1091707403, 1387307667}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."email"]) OPERATOR(pg_catalog.#) 1091707403, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667]
      FROM old_rows AS r WHERE NOT EXISTS (SELECT FROM old_rows OFFSET 1);
    END IF;
    IF FOUND THEN RETURN NEW; END IF;
  ELSIF pg_catalog.pg_sequence_last_value('scribe.change_size') OPERATOR(pg_catalog.>) 100000 THEN
    logged := pg_catalog.nextval('scribe.change_epoch') IS NULL;
    RETURN NEW;
  END IF;
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Person"', '{"email","id"}') THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."email"]) OPERATOR(pg_catalog.#) 1091707403, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."email"]) OPERATOR(pg_catalog.#) 1091707403, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."email"]) OPERATOR(pg_catalog.#) 1091707403, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  END IF;
  logged := scribe.log_change(TG_RELID, '{1091707403, 1387307667}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Person"() FROM PUBLIC;

-- Update the live-query triggers of "public"."Project"
CREATE OR REPLACE FUNCTION scribe."log_public.Project"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  digests pg_catalog.int4[];
  logged boolean;
BEGIN
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Project"', '{"id","key","leadId"}')
    AND (pg_catalog.clock_timestamp() OPERATOR(pg_catalog.-) pg_catalog.now()) OPERATOR(pg_catalog.<) '5 ms'
    AND pg_catalog.nextval('scribe.change_pass') OPERATOR(pg_catalog.<) 0 THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Project"'::pg_catalog.regclass, '{1387307667, 372797589, 182173544}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."key"]) OPERATOR(pg_catalog.#) 372797589, pg_catalog.hash_array(ARRAY[r."leadId"]) OPERATOR(pg_catalog.#) 182173544]
        OPERATOR(pg_catalog.||) (SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."key"]) OPERATOR(pg_catalog.#) 372797589, pg_catalog.hash_array(ARRAY[r."leadId"]) OPERATOR(pg_catalog.#) 182173544] FROM old_rows AS r)
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Project"'::pg_catalog.regclass, '{1387307667, 372797589, 182173544}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."key"]) OPERATOR(pg_catalog.#) 372797589, pg_catalog.hash_array(ARRAY[r."leadId"]) OPERATOR(pg_catalog.#) 182173544]
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Project"'::pg_catalog.regclass, '{1387307667, 372797589, 182173544}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."key"]) OPERATOR(pg_catalog.#) 372797589, pg_catalog.hash_array(ARRAY[r."leadId"]) OPERATOR(pg_catalog.#) 182173544]
      FROM old_rows AS r WHERE NOT EXISTS (SELECT FROM old_rows OFFSET 1);
    END IF;
    IF FOUND THEN RETURN NEW; END IF;
  ELSIF pg_catalog.pg_sequence_last_value('scribe.change_size') OPERATOR(pg_catalog.>) 100000 THEN
    logged := pg_catalog.nextval('scribe.change_epoch') IS NULL;
    RETURN NEW;
  END IF;
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Project"', '{"id","key","leadId"}') THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."key"]) OPERATOR(pg_catalog.#) 372797589, pg_catalog.hash_array(ARRAY[r."leadId"]) OPERATOR(pg_catalog.#) 182173544]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."key"]) OPERATOR(pg_catalog.#) 372797589, pg_catalog.hash_array(ARRAY[r."leadId"]) OPERATOR(pg_catalog.#) 182173544]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."key"]) OPERATOR(pg_catalog.#) 372797589, pg_catalog.hash_array(ARRAY[r."leadId"]) OPERATOR(pg_catalog.#) 182173544]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  END IF;
  logged := scribe.log_change(TG_RELID, '{1387307667, 372797589, 182173544}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Project"() FROM PUBLIC;

-- Update the live-query triggers of "public"."Ticket"
CREATE OR REPLACE FUNCTION scribe."log_public.Ticket"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  digests pg_catalog.int4[];
  logged boolean;
BEGIN
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Ticket"', '{"assigneeId","id","projectId","reporterId"}')
    AND (pg_catalog.clock_timestamp() OPERATOR(pg_catalog.-) pg_catalog.now()) OPERATOR(pg_catalog.<) '5 ms'
    AND pg_catalog.nextval('scribe.change_pass') OPERATOR(pg_catalog.<) 0 THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Ticket"'::pg_catalog.regclass, '{1578330936, 1387307667, 1626798205, 2058397655}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."assigneeId"]) OPERATOR(pg_catalog.#) 1578330936, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."projectId"]) OPERATOR(pg_catalog.#) 1626798205, pg_catalog.hash_array(ARRAY[r."reporterId"]) OPERATOR(pg_catalog.#) 2058397655]
        OPERATOR(pg_catalog.||) (SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."assigneeId"]) OPERATOR(pg_catalog.#) 1578330936, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."projectId"]) OPERATOR(pg_catalog.#) 1626798205, pg_catalog.hash_array(ARRAY[r."reporterId"]) OPERATOR(pg_catalog.#) 2058397655] FROM old_rows AS r)
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Ticket"'::pg_catalog.regclass, '{1578330936, 1387307667, 1626798205, 2058397655}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."assigneeId"]) OPERATOR(pg_catalog.#) 1578330936, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."projectId"]) OPERATOR(pg_catalog.#) 1626798205, pg_catalog.hash_array(ARRAY[r."reporterId"]) OPERATOR(pg_catalog.#) 2058397655]
      FROM new_rows AS r WHERE NOT EXISTS (SELECT FROM new_rows OFFSET 1);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), '"public"."Ticket"'::pg_catalog.regclass, '{1578330936, 1387307667, 1626798205, 2058397655}',
        ARRAY[pg_catalog.hash_array(ARRAY[r."assigneeId"]) OPERATOR(pg_catalog.#) 1578330936, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."projectId"]) OPERATOR(pg_catalog.#) 1626798205, pg_catalog.hash_array(ARRAY[r."reporterId"]) OPERATOR(pg_catalog.#) 2058397655]
      FROM old_rows AS r WHERE NOT EXISTS (SELECT FROM old_rows OFFSET 1);
    END IF;
    IF FOUND THEN RETURN NEW; END IF;
  ELSIF pg_catalog.pg_sequence_last_value('scribe.change_size') OPERATOR(pg_catalog.>) 100000 THEN
    logged := pg_catalog.nextval('scribe.change_epoch') IS NULL;
    RETURN NEW;
  END IF;
  IF TG_RELID OPERATOR(pg_catalog.=) scribe.keyed_table('"public"."Ticket"', '{"assigneeId","id","projectId","reporterId"}') THEN
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."assigneeId"]) OPERATOR(pg_catalog.#) 1578330936, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."projectId"]) OPERATOR(pg_catalog.#) 1626798205, pg_catalog.hash_array(ARRAY[r."reporterId"]) OPERATOR(pg_catalog.#) 2058397655]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."assigneeId"]) OPERATOR(pg_catalog.#) 1578330936, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."projectId"]) OPERATOR(pg_catalog.#) 1626798205, pg_catalog.hash_array(ARRAY[r."reporterId"]) OPERATOR(pg_catalog.#) 2058397655]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[pg_catalog.hash_array(ARRAY[r."assigneeId"]) OPERATOR(pg_catalog.#) 1578330936, pg_catalog.hash_array(ARRAY[r."id"]) OPERATOR(pg_catalog.#) 1387307667, pg_catalog.hash_array(ARRAY[r."projectId"]) OPERATOR(pg_catalog.#) 1626798205, pg_catalog.hash_array(ARRAY[r."reporterId"]) OPERATOR(pg_catalog.#) 2058397655]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  END IF;
  logged := scribe.log_change(TG_RELID, '{1578330936, 1387307667, 1626798205, 2058397655}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Ticket"() FROM PUBLIC;
