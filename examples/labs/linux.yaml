# Three hosts over SSH, in Runtower's own format. Copy it to labs/ in the workspace.
# The two linux-ansible files are the same lab, and have the same hash.
assets:
  - {asset_id: web-01, host: 192.0.2.11, user: lab, key_file: ~/.ssh/lab_ed25519, tags: [web]}
  - {asset_id: web-02, host: 192.0.2.12, user: lab, key_file: ~/.ssh/lab_ed25519, tags: [web]}
  - asset_id: db-01
    host: 192.0.2.20
    port: 2222
    user: lab
    key_file: ~/.ssh/lab_ed25519
    role: database
    tags: [db]
