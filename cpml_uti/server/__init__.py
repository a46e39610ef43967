"""`cpml-uti serve`: the HTTP API and the web page. It needs the extra `cpml-uti[server]`."""
