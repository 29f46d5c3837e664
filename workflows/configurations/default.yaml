# Asks for approval and the main decisions. The default for watched directories and the API.
assign_uuids_to_directories: no
generate_transfer_structure: yes
virus_scanning: if-available
policy_checks_originals: no
select_format_id_tool_ingest: no
normalize_thumbnail_mode: yes
policy_checks_preservation_derivatives: no
policy_checks_access_derivatives: no
select_format_id_tool_submissiondocs: yes
normative_structmap: yes
compression_algo: 7z-bzip2
compression_level: 5
# Only Archivematica's own workflow asks this.
bind_pids: no
