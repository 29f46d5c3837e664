# The stock commands. All are built in; docs/policy.md shows how a site writes its own.
commands:
  unpack:
    description: Unpack zip, 7z, tar, gzip, bzip2 and xz; RAR and ISO through 7-Zip
    usage: extraction
    type: builtin
    script: amcp.formats.archives.extraction:extract

  pillow:
    description: Describe an image's size, colour and resolution
    usage: characterization
    type: builtin
    script: clientscripts.media.images:characterize
  qpdf:
    description: Describe a PDF's version, pages and properties
    usage: characterization
    type: builtin
    script: clientscripts.media.pdf:characterize
  mediainfo:
    description: Describe sound, video and rarer images with MediaInfo
    usage: characterization
    type: builtin
    script: clientscripts.tools.mediainfo:characterize
  exiftool:
    description: Read embedded metadata with ExifTool
    usage: characterization
    type: builtin
    script: clientscripts.tools.exiftool:characterize
    batch: true
    needs: [exiftool]
    optional: true

  decode-image:
    description: Check well-formedness by decoding every page
    usage: validation
    type: builtin
    script: clientscripts.media.images:validate
  decode-recording:
    description: Check well-formedness by decoding all the sound and video
    usage: validation
    type: builtin
    script: clientscripts.media.recording_checks:validate
  parse-pdf:
    description: Check well-formedness by parsing every object and page
    usage: validation
    type: builtin
    script: clientscripts.media.pdf:validate
  parse-xml:
    description: Check well-formedness by parsing
    usage: validation
    type: builtin
    script: clientscripts.media.structure:validate_xml
  walk-chunks:
    description: Check well-formedness by following the chunks of WAVE or AIFF
    usage: validation
    type: builtin
    script: clientscripts.media.structure:validate_chunks
  walk-warc:
    description: Check well-formedness by following the records of WARC
    usage: validation
    type: builtin
    script: clientscripts.media.structure:validate_warc
  jhove:
    description: Validate with the JHOVE module that the rule's argument names
    usage: validation
    type: builtin
    script: clientscripts.tools.jhove:validate
    needs: [jhove]
    optional: true
  verapdf:
    description: Validate PDF/A with veraPDF
    usage: validation
    type: builtin
    script: clientscripts.tools.verapdf:validate
    needs: [verapdf]
    optional: true
  mediaconch:
    description: Validate Matroska with MediaConch
    usage: validation
    type: builtin
    script: clientscripts.tools.mediaconch:validate
    needs: [mediaconch]
    optional: true
  mediaconch-policy:
    description: Check against the MediaConch policy that the rule's argument names
    usage: validation
    type: builtin
    script: clientscripts.tools.mediaconch:check_policy
    needs: [mediaconch]

  to-tiff:
    description: Uncompressed TIFF
    usage: normalization
    type: builtin
    script: clientscripts.media.images:to_tiff
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.tif"
    proof: pixels
  develop-raw:
    description: Uncompressed TIFF in 16-bit sRGB, developed by LibRaw
    usage: normalization
    type: builtin
    script: clientscripts.media.images:render_tiff
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.tif"
    proof: none
    libraries: [rawpy]
  render-svg:
    description: Uncompressed TIFF of 3,000 pixels on its longer side
    usage: normalization
    type: builtin
    script: clientscripts.media.images:render_tiff
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.tif"
    proof: none
  to-jpeg:
    description: JPEG of quality 60, in sRGB; PDF for several pages; an animation as it is
    usage: normalization
    type: builtin
    script: clientscripts.media.access_pictures:to_viewable
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.jpg"
  to-wave:
    description: WAVE with the samples as decoded
    usage: normalization
    type: builtin
    script: clientscripts.media.transcoding:to_wave
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.wav"
    proof: samples
  to-mp3:
    description: Stereo MP3 at 192 kbit/s
    usage: normalization
    type: builtin
    script: clientscripts.media.access_recordings:to_mp3
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.mp3"
  to-mp4:
    description: MP4 with H.264 (CRF 18) and AAC
    usage: normalization
    type: builtin
    script: clientscripts.media.access_recordings:to_mp4
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.mp4"
  to-ffv1:
    description: Matroska with FFV1 version 3 and PCM
    usage: normalization
    type: builtin
    script: clientscripts.media.transcoding:to_ffv1
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.mkv"
    proof: frames
  to-pdfa:
    description: PDF/A-1b, or 2b for what that cannot hold, by Ghostscript
    usage: normalization
    type: builtin
    script: clientscripts.tools.ghostscript:to_pdfa
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.pdf"
    needs: [gs]
  office-to-pdfa:
    description: PDF/A-2b by LibreOffice
    usage: normalization
    type: builtin
    script: clientscripts.tools.libreoffice:to_pdfa
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.pdf"
    batch: true
    needs: [soffice]
  to-pdf:
    description: PDF by Ghostscript
    usage: normalization
    type: builtin
    script: clientscripts.tools.ghostscript:to_pdf
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.pdf"
    needs: [gs]
  copy:
    description: An unchanged copy
    usage: normalization
    type: builtin
    script: clientscripts.preservation.normalize:copy
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%%fileExtensionWithDot%"
  to-thumbnail:
    description: JPEG that fits 100 by 100 pixels
    usage: normalization
    type: builtin
    script: clientscripts.media.access_pictures:to_thumbnail
    output_location: "%outputDirectory%%postfix%.jpg"
  to-icon:
    description: A plain icon in place of a thumbnail
    usage: normalization
    type: builtin
    script: clientscripts.media.access_pictures:to_icon
    output_location: "%outputDirectory%%postfix%.jpg"

  tesseract:
    description: Read the text of every page with Tesseract
    usage: transcription
    type: builtin
    script: clientscripts.tools.tesseract:transcribe
    output_location: "%outputDirectory%%prefix%%fileName%%postfix%.txt"
    needs: [tesseract]
