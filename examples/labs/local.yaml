# The appliance itself. Without orchestrator.local_user, plans run with its own rights.
assets:
  - {asset_id: local, os: linux, connection: local}
