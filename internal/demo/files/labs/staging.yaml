assets:
  - {asset_id: stage-01, os: linux, role: server, tags: [web], connection: local}
