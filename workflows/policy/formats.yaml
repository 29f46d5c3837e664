# Families of formats, by PRONOM id. The generic ids are those that only an extension gave.
families:
  jpeg: [fmt/41, fmt/42, fmt/43, fmt/44, generic/jpeg]
  exif-jpeg: [x-fmt/390, x-fmt/391, x-fmt/398, fmt/645, fmt/1507, fmt/112]
  png: [fmt/11, fmt/12, fmt/13, fmt/935, generic/png]
  gif: [fmt/3, fmt/4, generic/gif]
  webp: [fmt/566, fmt/567, fmt/568]
  tiff: [fmt/353, fmt/10, fmt/153, fmt/154, fmt/155, fmt/156, x-fmt/387, x-fmt/388, x-fmt/399,
         fmt/1917, fmt/898]  # BigTIFF, and the kind of it that Siegfried often takes it for
  bmp: [fmt/114, fmt/115, fmt/116, fmt/117, fmt/118, fmt/119, x-fmt/270, generic/bmp]
  tga: [fmt/402, x-fmt/367, generic/tga]
  photoshop: [x-fmt/92]
  jp2: [x-fmt/392]
  jpeg2000: [jp2, fmt/1794]  # with the bare codestream
  # Those that Pillow describes and checks.
  images: [jpeg, exif-jpeg, png, gif, webp, tiff, bmp, tga, photoshop, jpeg2000]
  dng: [fmt/152, fmt/436, fmt/437, fmt/438, fmt/730, fmt/1841, fmt/1842, fmt/1943]
  camera-raw: [dng, fmt/191, fmt/192, fmt/202, fmt/592, fmt/593, fmt/641, fmt/642, fmt/662, fmt/668, fmt/669,
               fmt/1060, fmt/1061, fmt/1062, fmt/1063, fmt/1126, fmt/1127, fmt/1595, fmt/1781, generic/camera-raw]
  pict: [x-fmt/80, fmt/341]
  heif: [fmt/1101, fmt/2062]  # HEIC and AVIF
  # Also OpenEXR, PCX and Netpbm.
  other-images: [heif, fmt/1001, fmt/86, fmt/87, fmt/88, fmt/89, fmt/90,
                 x-fmt/164, x-fmt/178, fmt/406, fmt/407, fmt/408, fmt/409]

  svg: [fmt/91, fmt/92, fmt/413, generic/svg]
  # Also XHTML, XSD, XSL, RDF, TEI, GML, GPX, KML and MusicXML, which PRONOM tells apart.
  xml: [fmt/101, svg, fmt/102, fmt/103, x-fmt/280, x-fmt/281, fmt/875, fmt/1474, fmt/1475, fmt/1476, fmt/1477,
        x-fmt/227, fmt/1047, fmt/243, fmt/1134, fmt/244, fmt/896]
  eps: [fmt/122, fmt/123, fmt/124, generic/eps]
  illustrator: [x-fmt/20, fmt/417, fmt/418, fmt/419, fmt/420, fmt/421, fmt/422, fmt/423,
                fmt/557, fmt/558, fmt/559, fmt/560, fmt/561, fmt/562, fmt/563, fmt/564, fmt/565]
  pdf: [fmt/14, fmt/15, fmt/16, fmt/17, fmt/18, fmt/19, fmt/20, fmt/276, generic/pdf,
        fmt/144, fmt/145, fmt/146, fmt/147, fmt/148, fmt/157, fmt/158,
        fmt/488, fmt/489, fmt/490, fmt/491, fmt/492, fmt/493]
  pdf-2: [fmt/1129]
  pdfa: [fmt/95, fmt/354, fmt/476, fmt/477, fmt/478, fmt/479, fmt/480, fmt/481]

  # Word, RTF, OpenDocument, WordPerfect and Works.
  word-processing: [fmt/37, fmt/38, fmt/39, fmt/40, fmt/609, x-fmt/45, fmt/412, fmt/523, fmt/597, fmt/599,
                    fmt/45, fmt/50, fmt/52, fmt/53, fmt/355, fmt/969,
                    fmt/128, fmt/136, fmt/290, fmt/291, fmt/1756, fmt/2044,
                    x-fmt/44, x-fmt/203, x-fmt/393, x-fmt/394, fmt/892, fmt/163, fmt/233, fmt/258]
  # Excel, OpenDocument, Lotus 1-2-3 and Quattro Pro.
  spreadsheets: [fmt/55, fmt/56, fmt/57, fmt/58, fmt/59, fmt/61, fmt/62, x-fmt/17, fmt/214, fmt/445, fmt/595,
                 fmt/598, fmt/627, fmt/129, fmt/137, fmt/294, fmt/295, fmt/1755, fmt/2045,
                 x-fmt/114, x-fmt/115, x-fmt/116, x-fmt/117, fmt/1452, fmt/1453,
                 x-fmt/121, x-fmt/122, fmt/834, fmt/835]
  # PowerPoint and OpenDocument.
  presentations: [fmt/125, fmt/126, x-fmt/87, fmt/215, fmt/487, fmt/629, fmt/630, fmt/631, fmt/632,
                  fmt/130, fmt/138, fmt/292, fmt/293, fmt/1754, fmt/2046]
  office: [word-processing, spreadsheets, presentations]

  wave: [fmt/1, fmt/2, fmt/6, fmt/141, fmt/142, fmt/143, fmt/527, fmt/703, fmt/704, fmt/705, fmt/706,
         fmt/707, fmt/708, fmt/709, fmt/710, fmt/711, fmt/712, fmt/713, x-fmt/389, x-fmt/396, x-fmt/397]
  aiff: [fmt/414, x-fmt/135, x-fmt/136, generic/aiff]
  compressed-audio: [fmt/134, fmt/198, fmt/347, fmt/132, fmt/735]
  open-audio: [fmt/279, fmt/203, fmt/946, fmt/947]
  # MPEG-4 audio, Apple Lossless, Core Audio, Sun audio, Speex and Wave64.
  other-audio: [fmt/2094, fmt/596, fmt/416, x-fmt/139, fmt/948, fmt/951]
  audio: [wave, aiff, compressed-audio, open-audio, other-audio]

  matroska: [fmt/569]
  mxf: [fmt/200, fmt/783, fmt/784, fmt/785, fmt/786, fmt/787, fmt/788, fmt/789, fmt/790, fmt/791]
  video: [matroska, mxf, fmt/5, x-fmt/384, fmt/797, x-fmt/152, fmt/131, fmt/133, fmt/441, x-fmt/382]
  flash: [fmt/104, fmt/105, fmt/106, fmt/107, fmt/108, fmt/109, fmt/110, fmt/505, fmt/506, fmt/507]
  # Players take these as they are.
  playable-video: [fmt/199, fmt/573, fmt/945, x-fmt/385, x-fmt/386, fmt/585, fmt/640, fmt/649, generic/mpeg,
                   fmt/357, fmt/425, fmt/944, fmt/1055, x-fmt/190]

  packages: [x-fmt/263, fmt/484, x-fmt/265, x-fmt/266, x-fmt/268, fmt/1098,
             x-fmt/264, fmt/411, fmt/613, generic/rar, fmt/468, fmt/1738, fmt/1739, fmt/1741, fmt/1757]
  warc: [fmt/289, fmt/1281, fmt/1355]
