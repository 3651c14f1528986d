import { relations } from 'drizzle-orm';
import { integer, numeric, pgTable, serial, varchar } from 'drizzle-orm/pg-core';

export const artist = pgTable('artist', { artistId: serial('artist_id').primaryKey(), name: varchar('name') });
export const genre = pgTable('genre', { genreId: serial('genre_id').primaryKey(), name: varchar('name') });

export const album = pgTable('album', {
  albumId: serial('album_id').primaryKey(),
  title: varchar('title').notNull(),
  artistId: integer('artist_id').notNull(),
});

export const track = pgTable('track', {
  trackId: serial('track_id').primaryKey(),
  name: varchar('name').notNull(),
  albumId: integer('album_id'),
  mediaTypeId: integer('media_type_id').notNull(),
  genreId: integer('genre_id'),
  composer: varchar('composer'),
  milliseconds: integer('milliseconds').notNull(),
  bytes: integer('bytes'),
  unitPrice: numeric('unit_price').notNull(),
});

export const artistRelations = relations(artist, ({ many }) => ({ albums: many(album) }));

export const albumRelations = relations(album, ({ one, many }) => ({
  artist: one(artist, { fields: [album.artistId], references: [artist.artistId] }),
  tracks: many(track),
}));

export const trackRelations = relations(track, ({ one }) => ({
  album: one(album, { fields: [track.albumId], references: [album.albumId] }),
  genre: one(genre, { fields: [track.genreId], references: [genre.genreId] }),
}));
