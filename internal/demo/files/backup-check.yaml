# This plan is meant to fail on the database host, so that there is something to triage.
name: backup-check
description: The database host has last night's backup.
labels: {campaign: housekeeping}
steps:
  - id: free-space
    run: df -k .
    idempotent: true

  - id: find-backup
    targets: {roles: [database]}
    run: ls -l nightly-backup.tar
    idempotent: true

  - id: read-backup
    needs: [find-backup]
    targets: {roles: [database]}
    run: tar -tf nightly-backup.tar
    idempotent: true
