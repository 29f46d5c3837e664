-- The words are split and folded before they get here, so the plainest tokenizer and index will do.
CREATE VIRTUAL TABLE search_words USING fts5 (
    words, content = 'search_entries', content_rowid = 'id', tokenize = 'ascii', detail = none, columnsize = 0
);
