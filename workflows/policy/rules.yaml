# Which command is run on which formats. A site changes a rule by naming it in a file of its own.
rules:
  extract-packages: {purpose: extract, formats: [packages], command: unpack}

  describe-images: {purpose: characterization, formats: [images], command: pillow}
  describe-pdf: {purpose: characterization, formats: [pdf, pdf-2, pdfa], command: qpdf}
  describe-media:
    purpose: characterization
    formats: [audio, video, flash, playable-video, other-images]
    command: mediainfo
  embedded-metadata:
    purpose: characterization
    formats: [images, camera-raw, other-images, svg, eps, illustrator, pdf, pdf-2, pdfa,
              audio, video, flash, playable-video]
    command: exiftool

  well-formed-images: {purpose: validation, formats: [images], command: decode-image}
  well-formed-pdf: {purpose: validation, formats: [pdf, pdf-2, pdfa], command: parse-pdf}
  well-formed-xml: {purpose: validation, formats: [xml], command: parse-xml}
  well-formed-audio: {purpose: validation, formats: [wave, aiff], command: walk-chunks}
  well-formed-recordings:
    purpose: validation
    formats: [compressed-audio, open-audio, other-audio, video, playable-video]
    command: decode-recording
  well-formed-warc: {purpose: validation, formats: [warc], command: walk-warc}
  jhove-aiff: {purpose: validation, formats: [aiff], command: jhove, argument: AIFF-hul}
  jhove-gif: {purpose: validation, formats: [gif], command: jhove, argument: GIF-hul}
  jhove-jpeg: {purpose: validation, formats: [jpeg, exif-jpeg], command: jhove, argument: JPEG-hul}
  jhove-jpeg2000: {purpose: validation, formats: [jp2], command: jhove, argument: JPEG2000-hul}
  jhove-pdf: {purpose: validation, formats: [pdf, pdfa], command: jhove, argument: PDF-hul}
  jhove-tiff: {purpose: validation, formats: [tiff], command: jhove, argument: TIFF-hul}
  jhove-warc: {purpose: validation, formats: [warc], command: jhove, argument: WARC-kb}
  jhove-wave: {purpose: validation, formats: [wave], command: jhove, argument: WAVE-hul}
  valid-pdfa: {purpose: validation, formats: [pdfa], command: verapdf}
  valid-matroska: {purpose: validation, formats: [matroska], command: mediaconch}

  preserve-images: {purpose: preservation, formats: [tiff, exif-jpeg, bmp, tga, photoshop, jpeg2000, pict], command: to-tiff}
  preserve-web-images: {purpose: preservation, formats: [jpeg, png, gif, webp], command: to-tiff, enabled: false}
  preserve-raw: {purpose: preservation, formats: [camera-raw], command: develop-raw}
  preserve-svg: {purpose: preservation, formats: [svg], command: render-svg}
  preserve-eps: {purpose: preservation, formats: [eps], command: to-pdfa}
  preserve-office: {purpose: preservation, formats: [office], command: office-to-pdfa, enabled: false}
  preserve-pdf: {purpose: preservation, formats: [pdf], command: to-pdfa}
  preserve-audio: {purpose: preservation, formats: [compressed-audio, aiff], command: to-wave}
  preserve-video: {purpose: preservation, formats: [video], command: to-ffv1, enabled: false}

  access-images: {purpose: access, formats: [images, camera-raw, heif, pict, svg], command: to-jpeg}
  access-drawings: {purpose: access, formats: [eps, illustrator], command: to-pdf}
  access-office: {purpose: access, formats: [office], command: office-to-pdfa, enabled: false}
  access-audio: {purpose: access, formats: [wave, aiff, compressed-audio], command: to-mp3}
  access-video: {purpose: access, formats: [video, flash], command: to-mp4}
  access-default: {purpose: access, formats: [default], command: copy}

  thumbnail-images: {purpose: thumbnail, formats: [images, camera-raw, heif, pict, svg], command: to-thumbnail}
  thumbnail-pdf: {purpose: thumbnail, formats: [pdf, pdf-2, pdfa], command: to-thumbnail}
  thumbnail-video: {purpose: thumbnail, formats: [video, playable-video], command: to-thumbnail}
  thumbnail-default: {purpose: thumbnail, formats: [default], command: to-icon}

  transcribe-images: {purpose: transcription, formats: [images], command: tesseract}
