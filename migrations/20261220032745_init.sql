-- Create enum TicketStatus
CREATE TYPE "public"."TicketStatus" AS ENUM ('backlog', 'started', 'review', 'done');

-- Create enum TicketPriority
CREATE TYPE "public"."TicketPriority" AS ENUM ('low', 'normal', 'high', 'urgent');

-- Create table Comment
CREATE TABLE "public"."Comment" (
  "id" serial,
  "ticketId" integer NOT NULL,
  "authorId" integer NOT NULL,
  "body" text NOT NULL,
  "createdAt" timestamptz NOT NULL DEFAULT now(),
  CONSTRAINT "Comment_pkey" PRIMARY KEY ("id")
);

-- Create index Comment.Comment_ticketId_idx
CREATE INDEX "Comment_ticketId_idx" ON "public"."Comment" ("ticketId");

-- Create index Comment.Comment_authorId_idx
CREATE INDEX "Comment_authorId_idx" ON "public"."Comment" ("authorId");

-- Create table Label
CREATE TABLE "public"."Label" (
  "id" serial,
  "name" varchar(40) NOT NULL,
  "color" varchar(7) NOT NULL,
  CONSTRAINT "Label_pkey" PRIMARY KEY ("id"),
  CONSTRAINT "Label_color_check" CHECK ("color" ~ '^#[0-9a-f]{6}$')
);

-- Create unique index Label.Label_name_key
CREATE UNIQUE INDEX "Label_name_key" ON "public"."Label" ("name");

-- Create table TicketLabel
CREATE TABLE "public"."TicketLabel" (
  "ticketId" integer NOT NULL,
  "labelId" integer NOT NULL,
  CONSTRAINT "TicketLabel_pkey" PRIMARY KEY ("ticketId", "labelId")
);

-- Create index TicketLabel.TicketLabel_labelId_idx
CREATE INDEX "TicketLabel_labelId_idx" ON "public"."TicketLabel" ("labelId");

-- Create table Person
CREATE TABLE "public"."Person" (
  "id" serial,
  "name" varchar(80) NOT NULL,
  "email" varchar(254) NOT NULL,
  "passwordHash" text,
  "joinedAt" timestamptz NOT NULL DEFAULT now(),
  CONSTRAINT "Person_pkey" PRIMARY KEY ("id")
);

-- Create unique index Person.Person_email_key
CREATE UNIQUE INDEX "Person_email_key" ON "public"."Person" ("email");

-- Create table Project
CREATE TABLE "public"."Project" (
  "id" serial,
  "key" varchar(8) NOT NULL,
  "name" varchar(80) NOT NULL,
  "summary" text NOT NULL DEFAULT '',
  "isPublic" boolean NOT NULL DEFAULT false,
  "leadId" integer NOT NULL,
  CONSTRAINT "Project_pkey" PRIMARY KEY ("id")
);

-- Create unique index Project.Project_key_key
CREATE UNIQUE INDEX "Project_key_key" ON "public"."Project" ("key");

-- Create index Project.Project_leadId_idx
CREATE INDEX "Project_leadId_idx" ON "public"."Project" ("leadId");

-- Create table Ticket
CREATE TABLE "public"."Ticket" (
  "id" serial,
  "projectId" integer NOT NULL,
  "title" varchar(200) NOT NULL,
  "description" text NOT NULL DEFAULT '',
  "status" "public"."TicketStatus" NOT NULL DEFAULT 'backlog',
  "priority" "public"."TicketPriority" NOT NULL DEFAULT 'normal',
  "reporterId" integer NOT NULL,
  "assigneeId" integer,
  "dueOn" date,
  "createdAt" timestamptz NOT NULL DEFAULT now(),
  CONSTRAINT "Ticket_pkey" PRIMARY KEY ("id")
);

-- Create index Ticket.Ticket_projectId_idx
CREATE INDEX "Ticket_projectId_idx" ON "public"."Ticket" ("projectId");

-- Create index Ticket.Ticket_reporterId_idx
CREATE INDEX "Ticket_reporterId_idx" ON "public"."Ticket" ("reporterId");

-- Create index Ticket.Ticket_assigneeId_idx
CREATE INDEX "Ticket_assigneeId_idx" ON "public"."Ticket" ("assigneeId");

-- Add foreign key Comment.Comment_ticketId_fkey
ALTER TABLE "public"."Comment" ADD CONSTRAINT "Comment_ticketId_fkey"
  FOREIGN KEY ("ticketId") REFERENCES "public"."Ticket" ("id") ON DELETE CASCADE;

-- Add foreign key Comment.Comment_authorId_fkey
ALTER TABLE "public"."Comment" ADD CONSTRAINT "Comment_authorId_fkey"
  FOREIGN KEY ("authorId") REFERENCES "public"."Person" ("id");

-- Add foreign key TicketLabel.TicketLabel_ticketId_fkey
ALTER TABLE "public"."TicketLabel" ADD CONSTRAINT "TicketLabel_ticketId_fkey"
  FOREIGN KEY ("ticketId") REFERENCES "public"."Ticket" ("id") ON DELETE CASCADE;

-- Add foreign key TicketLabel.TicketLabel_labelId_fkey
ALTER TABLE "public"."TicketLabel" ADD CONSTRAINT "TicketLabel_labelId_fkey"
  FOREIGN KEY ("labelId") REFERENCES "public"."Label" ("id") ON DELETE CASCADE;

-- Add foreign key Project.Project_leadId_fkey
ALTER TABLE "public"."Project" ADD CONSTRAINT "Project_leadId_fkey"
  FOREIGN KEY ("leadId") REFERENCES "public"."Person" ("id");

-- Add foreign key Ticket.Ticket_projectId_fkey
ALTER TABLE "public"."Ticket" ADD CONSTRAINT "Ticket_projectId_fkey"
  FOREIGN KEY ("projectId") REFERENCES "public"."Project" ("id") ON DELETE CASCADE;

-- Add foreign key Ticket.Ticket_reporterId_fkey
ALTER TABLE "public"."Ticket" ADD CONSTRAINT "Ticket_reporterId_fkey"
  FOREIGN KEY ("reporterId") REFERENCES "public"."Person" ("id");

-- Add foreign key Ticket.Ticket_assigneeId_fkey
ALTER TABLE "public"."Ticket" ADD CONSTRAINT "Ticket_assigneeId_fkey"
  FOREIGN KEY ("assigneeId") REFERENCES "public"."Person" ("id") ON DELETE SET NULL;

-- Record what the models describe
CREATE SCHEMA IF NOT EXISTS scribe;
CREATE TABLE IF NOT EXISTS scribe.described (
  schema text, owner text, kind text, name text, PRIMARY KEY (schema, owner, kind, name)
);
COMMENT ON TABLE scribe.described IS 'Scribe format 1';
INSERT INTO scribe.described
SELECT schema, owner, kind, unnest(names) FROM (VALUES
  ('public', 'TicketStatus', 'enum', ARRAY['']),
  ('public', 'TicketStatus', 'label', ARRAY['backlog', 'started', 'review', 'done']),
  ('public', 'TicketPriority', 'enum', ARRAY['']),
  ('public', 'TicketPriority', 'label', ARRAY['low', 'normal', 'high', 'urgent']),
  ('public', 'Comment', 'table', ARRAY['']),
  ('public', 'Comment', 'column', ARRAY['id', 'ticketId', 'authorId', 'body', 'createdAt']),
  ('public', 'Comment', 'default', ARRAY['id', 'createdAt']),
  ('public', 'Comment', 'index', ARRAY['Comment_pkey', 'Comment_ticketId_idx', 'Comment_authorId_idx']),
  ('public', 'Comment', 'constraint', ARRAY['Comment_ticketId_fkey', 'Comment_authorId_fkey']),
  ('public', 'Label', 'table', ARRAY['']),
  ('public', 'Label', 'column', ARRAY['id', 'name', 'color']),
  ('public', 'Label', 'default', ARRAY['id']),
  ('public', 'Label', 'index', ARRAY['Label_pkey', 'Label_name_key']),
  ('public', 'Label', 'constraint', ARRAY['Label_color_check']),
  ('public', 'TicketLabel', 'table', ARRAY['']),
  ('public', 'TicketLabel', 'column', ARRAY['ticketId', 'labelId']),
  ('public', 'TicketLabel', 'index', ARRAY['TicketLabel_pkey', 'TicketLabel_labelId_idx']),
  ('public', 'TicketLabel', 'constraint', ARRAY['TicketLabel_ticketId_fkey', 'TicketLabel_labelId_fkey']),
  ('public', 'Person', 'table', ARRAY['']),
  ('public', 'Person', 'column', ARRAY['id', 'name', 'email', 'passwordHash', 'joinedAt']),
  ('public', 'Person', 'default', ARRAY['id', 'joinedAt']),
  ('public', 'Person', 'index', ARRAY['Person_pkey', 'Person_email_key']),
  ('public', 'Project', 'table', ARRAY['']),
  ('public', 'Project', 'column', ARRAY['id', 'key', 'name', 'summary', 'isPublic', 'leadId']),
  ('public', 'Project', 'default', ARRAY['id', 'summary', 'isPublic']),
  ('public', 'Project', 'index', ARRAY['Project_pkey', 'Project_key_key', 'Project_leadId_idx']),
  ('public', 'Project', 'constraint', ARRAY['Project_leadId_fkey']),
  ('public', 'Ticket', 'table', ARRAY['']),
  ('public', 'Ticket', 'column', ARRAY['id', 'projectId', 'title', 'description', 'status', 'priority', 'reporterId', 'assigneeId', 'dueOn', 'createdAt']),
  ('public', 'Ticket', 'default', ARRAY['id', 'description', 'status', 'priority', 'createdAt']),
  ('public', 'Ticket', 'index', ARRAY['Ticket_pkey', 'Ticket_projectId_idx', 'Ticket_reporterId_idx', 'Ticket_assigneeId_idx']),
  ('public', 'Ticket', 'constraint', ARRAY['Ticket_projectId_fkey', 'Ticket_reporterId_fkey', 'Ticket_assigneeId_fkey'])
) AS listed (schema, owner, kind, names)
ON CONFLICT DO NOTHING;

-- Create the change log
CREATE SCHEMA IF NOT EXISTS scribe;
DROP TABLE IF EXISTS scribe.change;
CREATE UNLOGGED TABLE scribe.change (
  xid xid8 NOT NULL,
  relation oid NOT NULL,
  tags int4[] NOT NULL,
  digests int4[] NOT NULL,
  trimmed pg_snapshot
);
COMMENT ON TABLE scribe.change IS 'The change log of live queries, format 1';
CREATE INDEX change_xid_idx ON scribe.change (xid);
CREATE UNLOGGED SEQUENCE IF NOT EXISTS scribe.change_size;
CREATE UNLOGGED SEQUENCE IF NOT EXISTS scribe.change_epoch;
CREATE UNLOGGED SEQUENCE IF NOT EXISTS scribe.change_ring;
CREATE OR REPLACE FUNCTION scribe.log_change(relation oid, tags int4[], digests int4[]) RETURNS boolean
LANGUAGE plpgsql AS $$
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
    -- No server is trimming the log. A new epoch tells any that comes that entries are missing.
    RETURN nextval('scribe.change_epoch') IS NULL;
  END IF;
  INSERT INTO scribe.change VALUES (pg_current_xact_id(), relation, tags, digests);
  RETURN true;
END$$;
REVOKE ALL ON FUNCTION scribe.log_change(relation oid, tags int4[], digests int4[]) FROM PUBLIC;
CREATE OR REPLACE FUNCTION scribe.ring() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
BEGIN
  -- Commits that notify queue on a global lock, so only one at a time does.
  IF pg_catalog.pg_try_advisory_xact_lock(1935897186, 1) AND scribe.ring_bell() THEN END IF;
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
  RETURN setval('scribe.change_ring', now_ms) IS NOT NULL;
END$$;
REVOKE ALL ON FUNCTION scribe.ring_bell() FROM PUBLIC;
CREATE OR REPLACE FUNCTION scribe.read_changes(since pg_snapshot, known_epoch text) RETURNS json
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET plan_cache_mode = force_generic_plan SET jit = off AS $$
DECLARE
  snapshot pg_snapshot;
  entries json;
  epoch text;
  unlogged text[];
BEGIN
  SELECT pg_current_snapshot(), json_agg(json_build_array(relation::int8, tags, digests, trimmed))
  INTO snapshot, entries FROM scribe.change
  WHERE xid >= pg_snapshot_xmax(since) AND xid < (SELECT pg_snapshot_xmax(pg_current_snapshot()))
    OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(since)));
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
    'size', (SELECT last_value FROM scribe.change_size));
END$$;
GRANT EXECUTE ON FUNCTION scribe.read_changes(since pg_snapshot, known_epoch text) TO PUBLIC;
CREATE OR REPLACE FUNCTION scribe.trim_changes(since pg_snapshot, up_to pg_snapshot) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET plan_cache_mode = force_generic_plan SET jit = off AS $$
BEGIN
  PERFORM pg_advisory_xact_lock(1935897186, 2);
  DELETE FROM scribe.change WHERE (xid >= pg_snapshot_xmax(since) AND xid < (SELECT pg_snapshot_xmax(pg_current_snapshot()))
    OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(since)))) AND pg_visible_in_snapshot(xid, up_to);
  -- This entry tells a server that had not read so far that it has missed some.
  IF FOUND THEN INSERT INTO scribe.change VALUES (pg_current_xact_id(), 0, '{}', '{}', up_to); END IF;
  DELETE FROM scribe.change WHERE xid >= (SELECT pg_snapshot_xmax(pg_current_snapshot())) AND xid IS DISTINCT FROM pg_current_xact_id_if_assigned();
  PERFORM setval('scribe.change_size', 1 + count(*) + coalesce(sum(cardinality(digests) / 32), 0))
  FROM scribe.change WHERE xid >= pg_snapshot_xmax(up_to) AND xid < (SELECT pg_snapshot_xmax(pg_current_snapshot()))
    OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(up_to)));
END$$;
GRANT EXECUTE ON FUNCTION scribe.trim_changes(since pg_snapshot, up_to pg_snapshot) TO PUBLIC;
CREATE CONSTRAINT TRIGGER ring AFTER INSERT ON scribe.change
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION scribe.ring();
ALTER TABLE scribe.change ENABLE ALWAYS TRIGGER ring;

-- Create the live-query triggers of "public"."Comment"
CREATE OR REPLACE FUNCTION scribe."log_public.Comment"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  digests int4[];
  logged boolean;
BEGIN
  BEGIN
    IF TG_TABLE_NAME <> 'Comment' OR TG_TABLE_SCHEMA <> 'public' THEN
      NULL;
    ELSIF TG_OP = 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."authorId"]) # 2096948070, hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."ticketId"]) # 1775290106]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP = 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."authorId"]) # 2096948070, hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."ticketId"]) # 1775290106]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP = 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."authorId"]) # 2096948070, hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."ticketId"]) # 1775290106]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  EXCEPTION WHEN OTHERS THEN
    -- A key column was renamed or dropped, so the whole table counts as changed.
    digests := NULL;
  END;
  logged := scribe.log_change(TG_RELID, '{2096948070, 1387307667, 1775290106}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Comment"() FROM PUBLIC;
CREATE OR REPLACE TRIGGER scribe_live_insert AFTER INSERT ON "public"."Comment" REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Comment"();
CREATE OR REPLACE TRIGGER scribe_live_update AFTER UPDATE ON "public"."Comment" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Comment"();
CREATE OR REPLACE TRIGGER scribe_live_delete AFTER DELETE ON "public"."Comment" REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Comment"();
CREATE OR REPLACE TRIGGER scribe_live_truncate AFTER TRUNCATE ON "public"."Comment" FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Comment"();
ALTER TABLE "public"."Comment"
  ENABLE ALWAYS TRIGGER scribe_live_insert,
  ENABLE ALWAYS TRIGGER scribe_live_update,
  ENABLE ALWAYS TRIGGER scribe_live_delete,
  ENABLE ALWAYS TRIGGER scribe_live_truncate;

-- Create the live-query triggers of "public"."Label"
CREATE OR REPLACE FUNCTION scribe."log_public.Label"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  digests int4[];
  logged boolean;
BEGIN
  BEGIN
    IF TG_TABLE_NAME <> 'Label' OR TG_TABLE_SCHEMA <> 'public' THEN
      NULL;
    ELSIF TG_OP = 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."name"]) # 1095870911]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP = 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."name"]) # 1095870911]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP = 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."name"]) # 1095870911]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  EXCEPTION WHEN OTHERS THEN
    -- A key column was renamed or dropped, so the whole table counts as changed.
    digests := NULL;
  END;
  logged := scribe.log_change(TG_RELID, '{1387307667, 1095870911}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Label"() FROM PUBLIC;
CREATE OR REPLACE TRIGGER scribe_live_insert AFTER INSERT ON "public"."Label" REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Label"();
CREATE OR REPLACE TRIGGER scribe_live_update AFTER UPDATE ON "public"."Label" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Label"();
CREATE OR REPLACE TRIGGER scribe_live_delete AFTER DELETE ON "public"."Label" REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Label"();
CREATE OR REPLACE TRIGGER scribe_live_truncate AFTER TRUNCATE ON "public"."Label" FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Label"();
ALTER TABLE "public"."Label"
  ENABLE ALWAYS TRIGGER scribe_live_insert,
  ENABLE ALWAYS TRIGGER scribe_live_update,
  ENABLE ALWAYS TRIGGER scribe_live_delete,
  ENABLE ALWAYS TRIGGER scribe_live_truncate;

-- Create the live-query triggers of "public"."TicketLabel"
CREATE OR REPLACE FUNCTION scribe."log_public.TicketLabel"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  digests int4[];
  logged boolean;
BEGIN
  BEGIN
    IF TG_TABLE_NAME <> 'TicketLabel' OR TG_TABLE_SCHEMA <> 'public' THEN
      NULL;
    ELSIF TG_OP = 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."labelId"]) # 1926906993, hash_array(ARRAY[r."ticketId"]) # 1775290106]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP = 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."labelId"]) # 1926906993, hash_array(ARRAY[r."ticketId"]) # 1775290106]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP = 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."labelId"]) # 1926906993, hash_array(ARRAY[r."ticketId"]) # 1775290106]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  EXCEPTION WHEN OTHERS THEN
    -- A key column was renamed or dropped, so the whole table counts as changed.
    digests := NULL;
  END;
  logged := scribe.log_change(TG_RELID, '{1926906993, 1775290106}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.TicketLabel"() FROM PUBLIC;
CREATE OR REPLACE TRIGGER scribe_live_insert AFTER INSERT ON "public"."TicketLabel" REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.TicketLabel"();
CREATE OR REPLACE TRIGGER scribe_live_update AFTER UPDATE ON "public"."TicketLabel" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.TicketLabel"();
CREATE OR REPLACE TRIGGER scribe_live_delete AFTER DELETE ON "public"."TicketLabel" REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.TicketLabel"();
CREATE OR REPLACE TRIGGER scribe_live_truncate AFTER TRUNCATE ON "public"."TicketLabel" FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.TicketLabel"();
ALTER TABLE "public"."TicketLabel"
  ENABLE ALWAYS TRIGGER scribe_live_insert,
  ENABLE ALWAYS TRIGGER scribe_live_update,
  ENABLE ALWAYS TRIGGER scribe_live_delete,
  ENABLE ALWAYS TRIGGER scribe_live_truncate;

-- Create the live-query triggers of "public"."Person"
CREATE OR REPLACE FUNCTION scribe."log_public.Person"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  digests int4[];
  logged boolean;
BEGIN
  BEGIN
    IF TG_TABLE_NAME <> 'Person' OR TG_TABLE_SCHEMA <> 'public' THEN
      NULL;
    ELSIF TG_OP = 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."email"]) # 1091707403, hash_array(ARRAY[r."id"]) # 1387307667]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP = 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."email"]) # 1091707403, hash_array(ARRAY[r."id"]) # 1387307667]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP = 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."email"]) # 1091707403, hash_array(ARRAY[r."id"]) # 1387307667]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  EXCEPTION WHEN OTHERS THEN
    -- A key column was renamed or dropped, so the whole table counts as changed.
    digests := NULL;
  END;
  logged := scribe.log_change(TG_RELID, '{1091707403, 1387307667}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Person"() FROM PUBLIC;
CREATE OR REPLACE TRIGGER scribe_live_insert AFTER INSERT ON "public"."Person" REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Person"();
CREATE OR REPLACE TRIGGER scribe_live_update AFTER UPDATE ON "public"."Person" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Person"();
CREATE OR REPLACE TRIGGER scribe_live_delete AFTER DELETE ON "public"."Person" REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Person"();
CREATE OR REPLACE TRIGGER scribe_live_truncate AFTER TRUNCATE ON "public"."Person" FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Person"();
ALTER TABLE "public"."Person"
  ENABLE ALWAYS TRIGGER scribe_live_insert,
  ENABLE ALWAYS TRIGGER scribe_live_update,
  ENABLE ALWAYS TRIGGER scribe_live_delete,
  ENABLE ALWAYS TRIGGER scribe_live_truncate;

-- Create the live-query triggers of "public"."Project"
CREATE OR REPLACE FUNCTION scribe."log_public.Project"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  digests int4[];
  logged boolean;
BEGIN
  BEGIN
    IF TG_TABLE_NAME <> 'Project' OR TG_TABLE_SCHEMA <> 'public' THEN
      NULL;
    ELSIF TG_OP = 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."key"]) # 372797589, hash_array(ARRAY[r."leadId"]) # 182173544]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP = 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."key"]) # 372797589, hash_array(ARRAY[r."leadId"]) # 182173544]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP = 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."key"]) # 372797589, hash_array(ARRAY[r."leadId"]) # 182173544]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  EXCEPTION WHEN OTHERS THEN
    -- A key column was renamed or dropped, so the whole table counts as changed.
    digests := NULL;
  END;
  logged := scribe.log_change(TG_RELID, '{1387307667, 372797589, 182173544}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Project"() FROM PUBLIC;
CREATE OR REPLACE TRIGGER scribe_live_insert AFTER INSERT ON "public"."Project" REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Project"();
CREATE OR REPLACE TRIGGER scribe_live_update AFTER UPDATE ON "public"."Project" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Project"();
CREATE OR REPLACE TRIGGER scribe_live_delete AFTER DELETE ON "public"."Project" REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Project"();
CREATE OR REPLACE TRIGGER scribe_live_truncate AFTER TRUNCATE ON "public"."Project" FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Project"();
ALTER TABLE "public"."Project"
  ENABLE ALWAYS TRIGGER scribe_live_insert,
  ENABLE ALWAYS TRIGGER scribe_live_update,
  ENABLE ALWAYS TRIGGER scribe_live_delete,
  ENABLE ALWAYS TRIGGER scribe_live_truncate;

-- Create the live-query triggers of "public"."Ticket"
CREATE OR REPLACE FUNCTION scribe."log_public.Ticket"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  digests int4[];
  logged boolean;
BEGIN
  BEGIN
    IF TG_TABLE_NAME <> 'Ticket' OR TG_TABLE_SCHEMA <> 'public' THEN
      NULL;
    ELSIF TG_OP = 'INSERT' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."assigneeId"]) # 1578330936, hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."projectId"]) # 1626798205, hash_array(ARRAY[r."reporterId"]) # 2058397655]
        FROM new_rows AS r LIMIT 5001);
    ELSIF TG_OP = 'UPDATE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."assigneeId"]) # 1578330936, hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."projectId"]) # 1626798205, hash_array(ARRAY[r."reporterId"]) # 2058397655]
        FROM (TABLE old_rows UNION ALL TABLE new_rows) AS r LIMIT 5001);
    ELSIF TG_OP = 'DELETE' THEN
      digests := ARRAY(SELECT ARRAY[hash_array(ARRAY[r."assigneeId"]) # 1578330936, hash_array(ARRAY[r."id"]) # 1387307667, hash_array(ARRAY[r."projectId"]) # 1626798205, hash_array(ARRAY[r."reporterId"]) # 2058397655]
        FROM old_rows AS r LIMIT 5001);
    END IF;
  EXCEPTION WHEN OTHERS THEN
    -- A key column was renamed or dropped, so the whole table counts as changed.
    digests := NULL;
  END;
  logged := scribe.log_change(TG_RELID, '{1578330936, 1387307667, 1626798205, 2058397655}', digests);
  RETURN NULL;
END$$;
REVOKE ALL ON FUNCTION scribe."log_public.Ticket"() FROM PUBLIC;
CREATE OR REPLACE TRIGGER scribe_live_insert AFTER INSERT ON "public"."Ticket" REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Ticket"();
CREATE OR REPLACE TRIGGER scribe_live_update AFTER UPDATE ON "public"."Ticket" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Ticket"();
CREATE OR REPLACE TRIGGER scribe_live_delete AFTER DELETE ON "public"."Ticket" REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Ticket"();
CREATE OR REPLACE TRIGGER scribe_live_truncate AFTER TRUNCATE ON "public"."Ticket" FOR EACH STATEMENT
EXECUTE FUNCTION scribe."log_public.Ticket"();
ALTER TABLE "public"."Ticket"
  ENABLE ALWAYS TRIGGER scribe_live_insert,
  ENABLE ALWAYS TRIGGER scribe_live_update,
  ENABLE ALWAYS TRIGGER scribe_live_delete,
  ENABLE ALWAYS TRIGGER scribe_live_truncate;
