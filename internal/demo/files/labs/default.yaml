# Each of these is really this machine. A real host has "connection: ssh".
assets:
  - {asset_id: web-01, os: linux, role: server, tags: [web], connection: local}
  - {asset_id: web-02, os: linux, role: server, tags: [web], connection: local}
  - {asset_id: db-01, os: linux, role: database, tags: [db], connection: local}
