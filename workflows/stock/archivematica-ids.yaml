# The ids and labels by which a processingMCP.xml from Archivematica 1.0 to 1.17 names decisions and options.
# The first UUID of each list is the one that amcp writes. If a file answers one decision under several ids,
# the earlier id wins.
aliases:
  approve_transfer:
    ids:
      - 0c94e6b5-4714-4bec-82c8-e187e0c04d77
      - f6bcc82a-d629-4a78-8643-bf6e3cb39fe6
      - 15402367-2d3f-475e-b251-55532347a3c2
      - 44e0b981-78d2-4403-8233-05038b3cc603
      - approve
      - Approve standard transfer
      - Approve bagit transfer
      - Approve zipped bagit transfer
      - Approve zipped transfer
    options:
      approve:
        - 6953950b-c101-4f4c-a0c3-0cd0684afe5e
        - c75ef451-2040-4511-95ac-3baa0f019b48
        - 167dc382-4ab1-4051-8e22-e7f1c1bf3e6f
        - f3caceff-5ad5-4bad-b98c-e73f8cd03450
        - yes
      reject: [1b04ec43-055c-43b7-9543-bd03c6a778ba, no]
  assign_uuids_to_directories:
    ids:
      - bd899573-694e-4d33-8c9b-df0af802437d
      - 8882bad4-561c-4126-89c9-f7f0c083d5d7
      - e10a31c3-56df-4986-af7e-2794ddfe8686
      - d6f6f5db-4cc2-4652-9283-9ec6a6d181e5
      - 1563f22f-f5f7-4dfe-a926-6ab50d408832
    options:
      yes:
        - 2dc3f487-e4b0-4e07-a4b3-6216ed24ca14
        - 7e4cf404-e62d-4dc2-8d81-6141e390f66f
        - 2732a043-b197-4cbc-81ab-4e2bee9b74d3
        - aa793efa-1b62-498c-8f92-cab187a99a2a
        - efd98ddb-80a6-4206-80bf-81bf00f84416
      no:
        - 891f60d0-1ba8-48d3-b39e-dd0934635d29
        - 0053c670-3e61-4a3e-a188-3a2dd1eda426
        - 8e93e523-86bb-47e1-a03a-4b33e13f8c5e
        - 6dfbeff8-c6b1-435b-833a-ed764229d413
        - dc0ee6b6-ed5f-42a3-bc8f-c9c7ead03ed1
  generate_transfer_structure:
    ids: [56eebd45-5600-4768-a8c2-ec0114555a3d, tree, Generate transfer structure report]
    options:
      yes: [df54fec1-dae1-4ea6-8d17-a839ee7ac4a7]
      no: [e9eaef1e-c2e0-4e3b-b942-bfb537162795]
  virus_scanning:
    ids:
      - 7e81f94e-6441-4430-a12d-76df09181b66
      - 856d2d65-cd25-49fa-8da9-cabb78292894
      - 1dad74a2-95df-4825-bbba-dca8b91d2371
      - 97a5ddc0-d4e0-43ac-a571-9722405a0a9b
      - 390d6507-5029-4dae-bcd4-ce7178c9b560
    options:
      yes:
        - 97be337c-ff27-4869-bf63-ef1abc9df15d
        - 6e431096-c403-4cbf-a59a-a26e86be54a8
        - 1ac7d792-b63f-46e0-9945-d48d9e5c02c9
        - 3e8c0c39-3f30-4c9b-a449-85eef1b2a458
        - 34944d4f-762e-4262-8c79-b9fd48521ca0
      no:
        - 77355172-b437-4324-9dcc-e2607ad27cb1
        - 63767e4b-9ce8-4fe2-8724-65cc1f763de0
        - 697c0883-798d-4af7-b8b6-101c7f709cd5
        - 7f5244fe-590b-4e38-beaf-0cf1ccb9e71b
        - 63be6081-bee8-4cf5-a453-91893e31940f
  select_format_id_tool_transfer:
    ids: [f09847c2-ee51-429a-9478-a860477f6b8d, Select file format identification command]
    options:
      yes:
        - d97297c7-2b49-4cfe-8c9f-0613d63ed763
        - bed4eeb1-d654-4d97-b98d-40eb51d3d4bb
        - 0db6372b-f507-4db0-9993-e745044a69f9
        - e2dc96b2-eff5-432c-9e7c-66d7f02267da
      no: [1f77af0a-2f7a-468f-af8c-653a9e61ca4f]
  extract_packages:
    ids: [dec97e3c-5598-4b99-b26e-f87a435a6b7f, "Extract packages?"]
    options:
      yes: [01d80b27-4ad1-4bd1-8f8d-f819f18bf685]
      no: [79f1f5af-7694-48a4-b645-e42790bbf870]
  delete_packages:
    ids: [f19926dd-8fb5-4c79-8ade-c83f61f55b40, "Delete package after extraction?"]
    options:
      yes: [85b1e45d-8f98-4cae-8336-72f40e12cbef]
      no: [72e8443e-a8eb-49a8-ba5f-76d52f960bde]
  policy_checks_originals:
    ids: [70fc7040-d4fb-4d19-a0e6-792387ca1006]
    options:
      yes: [c611a6ff-dfdb-46d1-b390-f366a6ea6f66]
      no: [3e891cc4-39d2-4989-a001-5107a009a223]
  create_sip:
    ids: [bb194013-597c-4e4a-8493-b36d190f8717, "Create SIP(s)"]
    options:
      sip: [61cfa825-120e-4b17-83e6-51a42b67d969, yes]
      backlog: [7065d256-2f47-4b7d-baec-2c4699626121]
      reject: [1b04ec43-055c-43b7-9543-bd03c6a778ba]
  select_format_id_tool_ingest:
    ids: [7a024896-c4f7-4808-a240-44c87c762bc5, Select pre-normalize file format identification command]
    options:
      yes:
        - 5b3c8268-5b33-4b70-b1aa-0e4540fe03d1
        - 664cbde3-e658-4288-87db-bd28266d83f5
        - 56345ae4-08d1-42df-a2f9-9ba37689d9c3
        - 93a4d4ee-d974-4d81-8fc7-af135f1836d3
      no: [3c1faec7-7e1e-4cdd-b3bd-e2f05f4baa9b, Use existing data]
  normalize:
    ids:
      - cb8e5706-e73f-472f-ad9b-d1236af8095f
      - 7509e7dc-1e1b-4dce-8d21-e130515fce73
      - b3c5e343-5940-4aad-8a9f-fb0eccbfb3a3
    options:
      preservation-and-access: [b93cecd4-71f2-4e28-bc39-d32fd62c5a94]
      preservation: [612e3609-ce9a-4df6-a9a3-63d634d2d934]
      access: [fb7a326e-1e50-4b48-91b9-4917ff8d0ae8]
      service: [e600b56d-1a43-4031-9d7c-f64f123e5662]
      manual: [c34bd22a-d077-4180-bf58-01db35bdb644]
      none: [89cb80dd-0636-464f-930d-57b61e3928b2, e8544c5e-9cbb-4b8f-a68b-6d9b4d7f7362, no]
      reject: [a6ed697e-6189-4b4e-9f80-29209abc7937]
  normalize_transfer:
    ids: [de909a42-c5b5-46e1-9985-c031b50e9d30, Approve normalization]
    options:
      yes: [1e0df175-d56d-450d-8bee-7df1dc7ae815, approve]
      redo: [cbe9b4a3-e4e6-4a32-8d7c-3adfc409cb6f]
      reject: [169a5448-c756-4705-a920-737de6b8d595]
  normalize_thumbnail_mode:
    ids: [498f7a6d-1b8c-431a-aa5d-83f14f3c5e65, Choose thumbnail mode]
    options:
      yes: [c318b224-b718-4535-a911-494b1af6ff26]
      without-icons: [89f098ef-1cb2-4a97-ad67-4c0f14d0546b]
      no: [972fce6c-52c8-4c00-99b9-d6814e377974]
  policy_checks_preservation_derivatives:
    ids: [153c5f41-3cfb-47ba-9150-2dd44ebc27df]
    options:
      yes: [3a55f688-eca3-4ebc-a012-4ce68290e7b0]
      no: [b7ce05f0-9d94-4b3e-86cc-d4b2c6dba546]
  policy_checks_access_derivatives:
    ids: [8ce07e94-6130-4987-96f0-2399ad45c5c2]
    options:
      yes: [d9760427-b488-4381-832a-de10106de6fe]
      no: [76befd52-14c3-44f9-838f-15a4e01624b0]
  normative_structmap:
    ids: [d0dfa5fc-e3c2-4638-9eda-f96eea1070e0]
    options:
      yes: [29881c21-3548-454a-9637-ebc5fd46aee0]
      no: [65273f18-5b4e-4944-af4f-09be175a88e8]
  reminder:
    ids: [eeb23509-57e2-4529-8857-9d62525db048, "Reminder: add metadata if desired"]
    options:
      continue: [5727faac-88af-40e8-8c10-268644b0142d]
  transcribe_file:
    ids:
      - 82ee9ad2-2c74-4c7c-853e-e4eaf68fc8b6
      - 7079be6d-3a25-41e6-a481-cee5f352fe6e
      - "Transcribe SIP contents?"
    options:
      yes: [35151db8-3a11-4b49-8865-f6697ef0ac75, 5a9985d3-ce7e-4710-85c1-f74696770fa9]
      no: [0a24787c-00e3-4710-b324-90e792bfb484, 1170e555-cd4e-4b2f-a3d6-bfb09e8fcc53]
  select_format_id_tool_submissiondocs:
    ids: [087d27be-c719-47d8-9bbb-9a7d8b609c44]
    options:
      yes:
        - 4dec164b-79b0-4459-8505-8095af9655b5
        - 25a91595-37f0-4373-a89a-56a757353fb8
        - 6f9bfd67-f598-400a-aa2e-12b2657962fc
        - 724b17a2-668b-4ef6-9f3b-860d8dfcbb29
      no: [782bbf56-e220-48b5-9eb6-6610583f2072]
  compression_algo:
    ids: [01d64f58-8295-4b7b-9cab-8f1b153a504f, Select compression algorithm]
    options:
      7z-bzip2: [9475447c-9889-430c-9477-6287a9574c5b, bzip2]
      7z-lzma: [c96353b9-0d55-46cf-baa0-d7c3e180dd43, lzma]
      7z-copy: [e3906da0-41fb-4cb8-a598-6c73981b63e9]
      tar-gzip: [9ce711ab-96d1-45dd-8708-de69698c1424, gzip-tar.gzip]
      tar-bzip2: [f61b00a1-ef2e-4dc4-9391-111c6f42b9a7, pbzip2-pbzip2]
      uncompressed: [dc04c4c0-07ea-4796-b643-66d967ed33a4, None-]
  compression_level:
    ids: [01c651cb-c174-4ba4-b985-1d87a44d6754, Select compression level]
    options:
      1: [ecfad581-b007-4612-a0e0-fcc551f4057f]
      3: [85b2243e-ff97-4ca8-80e8-3c6b0842b360]
      5: [414da421-b83f-4648-895f-a34840e3c3f5]
      7: [4e31f579-68bd-4be1-a10e-ec5411897121]
      9: [6d52fd24-8c06-4c8e-997a-e427ba0acc36]
  store_aip:
    ids: [2d32235c-02d4-4686-88a6-96f4d6c7b1c3, Store AIP]
    options:
      yes: [9efab23c-31dc-4cbd-a39d-bb1665460cbe, Store AIP]
      reject: [433f4e6b-1ef4-49f8-b1e4-49693791a806]
  store_aip_location:
    ids: [b320ce81-9982-408a-9502-097d0daa48fa, Store AIP location]
  store_dip:
    ids: [5e58066d-e113-4383-b20b-f301ed4d751c, 92879a29-45bf-4f0b-ac43-e64474f0f2f9, "Store DIP?"]
    options:
      store: [8d29eb3d-a8a8-4347-806e-3d8227ed44a1, 2748bedb-12aa-4b10-a556-66e7205580a4, yes]
      reject: [4500f34e-f004-4ccf-8720-5c38d0be2254, eea54915-2a85-49b7-a370-b1a250dd29ce]
  store_dip_location:
    ids: [cd844b6e-ab3c-4bc6-b34f-7103f88715de, b7a83da6-ed5a-47f7-a643-1e9f9f46e364, Store DIP location]
  approve_aip_reingest:
    ids: [9520386f-bb6d-4fb9-a6b6-5845ef39375f]
    options:
      approve: [260ef4ea-f87d-4acf-830d-d0de41e6d2af]
      reject: [a6ed697e-6189-4b4e-9f80-29209abc7937]

# Steps that amcp lacks. An answer that declines one is ignored; any other gets a warning.
unsupported:
  examine_contents:
    description: examining contents for personal data
    ids: [accea2bf-ba74-4a3a-bb97-614775c74459, examine, "Examine contents?"]
    declined_by: [e0a39199-c62a-4a2f-98de-e9d1116460a8, Skip examine contents]
  bind_pids:
    description: binding PIDs
    ids: [a2ba5278-459a-4638-92d9-38eb1588717d, 05357876-a095-4c11-86b5-a7fff01af668, "Bind PIDs?"]
    declined_by: [44a7c397-8187-4fd2-b8f7-c61737c4df49, fcfea449-158c-452c-a8ad-4ae009c4eaba]
  upload_dip:
    description: uploading the DIP to an access system
    ids: [92879a29-45bf-4f0b-ac43-e64474f0f2f9, Upload DIP]
    declined_by: [6eb8ebe7-fab3-4e4c-b9d7-14de17625baa, Do not upload DIP]
  quarantine_transfer:
    description: quarantine
    ids:
      - 755b4177-c587-41a7-8c52-015277568302
      - 05f99ffd-abf2-4f5a-9ec8-f80a59967b89
      - Workflow decision - send transfer to quarantine
    declined_by: [d4404ab1-dc7f-4e9e-b1f8-aa861e766b8e, 252ceb42-cc61-4833-a048-97fc0bda4759, Skip quarantine]
  quarantine_expiry_days:
    description: quarantine
    ids: [19adb668-b19a-4fcb-8938-f49d7485eaf3, f3a58cbb-20a8-4c6d-9ae4-1a5f02c1a28e, Remove from quarantine]
    declined_by: [333643b7-122a-4019-8bef-996443f3ecc5, c622426e-190e-437b-aa1a-4be9c9a7680d, Unquarantine]
