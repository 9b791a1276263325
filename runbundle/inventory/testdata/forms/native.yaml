assets:
  - {asset_id: web-02, user: lab, tags: [web, linux], key_file: ~/.ssh/lab key}
  - {asset_id: web-01, user: lab, tags: [linux, web], key_file: ~/.ssh/lab key, port: 22, os: Linux}
  - asset_id: db-01
    host: 192.0.2.20
    port: 2222
    user: postgres
    key_file: ~/.ssh/lab key
    role: server
    sender: db-shipper
    tags: [db, linux]
  - {asset_id: dc-01, connection: winrm, host: "2001:db8::1", tags: windows}
  - {asset_id: console, connection: local}
