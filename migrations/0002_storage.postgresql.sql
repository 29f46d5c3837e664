-- The words are split and folded before they get here. to_tsvector would split checksums further.
CREATE INDEX search_words ON search_entries USING gin (array_to_tsvector(string_to_array(words, ' ')));
