<?xml version='1.0' encoding='UTF-8'?>
<BoxResult>
  <DocumentType>CNF</DocumentType>
  <DocumentID>A</DocumentID>
  <DocumentVersion>1</DocumentVersion>
  <ebXMLMessageId>cpml-uti</ebXMLMessageId>
  <State>PENDING</State>
  <Timestamp>2026-12-25T06:50:56Z</Timestamp>
  <EUReporting>
    <UTI>ZZZ700BIRCH000000063YTKA18NIIEUJUJ2GDVMNULTQD1GIF901</UTI>
  </EUReporting>
</BoxResult>
