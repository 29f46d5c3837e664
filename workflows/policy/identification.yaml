# How a file's format is found. docs/policy.md describes these files.
commands:
  siegfried:
    description: Match PRONOM's signatures with Siegfried
    usage: identification
    type: builtin
    script: clientscripts.tools.siegfried:identify
  fido:
    description: Match PRONOM's signatures with FIDO
    usage: identification
    type: builtin
    script: clientscripts.tools.fido:identify
    needs: [fido]
    optional: true
  extension:
    description: Go by the extension alone
    usage: identification
    type: builtin
    script: amcp.policy.identification:by_extension

identification:
  cascade: [siegfried, fido, extension]
  rules:
    # Where PRONOM has an id for each version, an extension can only give a generic id.
    extension:
      .3fr: generic/camera-raw
      .7z: fmt/484
      .aif: generic/aiff
      .aiff: generic/aiff
      .arw: generic/camera-raw
      .avi: fmt/5
      .bmp: generic/bmp
      .bz2: x-fmt/268
      .csv: x-fmt/18
      .dng: generic/camera-raw
      .doc: generic/doc
      .docx: fmt/412
      .eml: fmt/278
      .eps: generic/eps
      .epub: fmt/483
      .flac: fmt/279
      .gif: generic/gif
      .gz: x-fmt/266
      .htm: fmt/96
      .html: fmt/96
      .iso: fmt/468
      .jp2: x-fmt/392
      .jpeg: generic/jpeg
      .jpg: generic/jpeg
      .json: fmt/817
      .kdc: generic/camera-raw
      .md: fmt/1149
      .mkv: fmt/569
      .mov: x-fmt/384
      .mp3: fmt/134
      .mp4: fmt/199
      .mpeg: generic/mpeg
      .mpg: generic/mpeg
      .nef: generic/camera-raw
      .odp: generic/odp
      .ods: generic/ods
      .odt: generic/odt
      .pdf: generic/pdf
      .png: generic/png
      .ppt: generic/ppt
      .pptx: fmt/215
      .psd: x-fmt/92
      .rar: generic/rar
      .rtf: generic/rtf
      .svg: generic/svg
      .tar: x-fmt/265
      .tga: generic/tga
      .tgz: x-fmt/266
      .tif: fmt/353
      .tiff: fmt/353
      .txt: x-fmt/111
      .warc: fmt/289
      .wav: fmt/6
      .wma: fmt/132
      .wmv: fmt/133
      .xls: generic/xls
      .xlsx: fmt/214
      .xml: fmt/101
      .xz: fmt/1098
      .zip: x-fmt/263

# Names for the ids above. Siegfried and FIDO bring their own.
formats:
  fmt/484: {name: 7Zip format}
  generic/aiff: {name: Audio Interchange File Format}
  fmt/5: {name: Audio/Video Interleaved Format}
  generic/bmp: {name: Windows Bitmap}
  x-fmt/268: {name: BZIP2 Compressed Archive}
  generic/camera-raw: {name: Camera Raw Image}
  x-fmt/18: {name: Comma Separated Values}
  generic/doc: {name: Microsoft Word Document}
  fmt/412: {name: Microsoft Word for Windows}
  fmt/278: {name: Internet Message Format}
  generic/eps: {name: Encapsulated PostScript}
  fmt/483: {name: ePub Format}
  fmt/279: {name: FLAC (Free Lossless Audio Codec)}
  generic/gif: {name: Graphics Interchange Format}
  x-fmt/266: {name: GZIP Format}
  fmt/96: {name: Hypertext Markup Language}
  fmt/468: {name: ISO 9660 Disk Image File}
  x-fmt/392: {name: JP2 (JPEG 2000 part 1)}
  generic/jpeg: {name: JPEG}
  fmt/817: {name: JSON Data Interchange Format}
  fmt/1149: {name: Markdown}
  fmt/569: {name: Matroska}
  x-fmt/384: {name: Quicktime}
  fmt/134: {name: MPEG 1/2 Audio Layer 3}
  fmt/199: {name: MPEG-4 Media File}
  generic/mpeg: {name: MPEG Video}
  generic/odp: {name: OpenDocument Presentation}
  generic/ods: {name: OpenDocument Spreadsheet}
  generic/odt: {name: OpenDocument Text}
  generic/pdf: {name: Portable Document Format}
  generic/png: {name: Portable Network Graphics}
  generic/ppt: {name: Microsoft PowerPoint Presentation}
  fmt/215: {name: Microsoft Powerpoint for Windows}
  x-fmt/92: {name: Adobe Photoshop}
  generic/rar: {name: RAR Archive}
  generic/rtf: {name: Rich Text Format}
  generic/svg: {name: Scalable Vector Graphics}
  x-fmt/265: {name: Tape Archive Format}
  generic/tga: {name: Truevision TGA Bitmap}
  fmt/353: {name: Tagged Image File Format}
  x-fmt/111: {name: Plain Text File}
  fmt/289: {name: WARC}
  fmt/6: {name: Waveform Audio}
  fmt/132: {name: Windows Media Audio}
  fmt/133: {name: Windows Media Video}
  generic/xls: {name: Microsoft Excel Workbook}
  fmt/214: {name: Microsoft Excel for Windows}
  fmt/101: {name: Extensible Markup Language}
  fmt/1098: {name: XZ File Format}
  x-fmt/263: {name: ZIP Format}
