# Every field of the format, with a step written before the one that it needs.
schema_version: runtower:plan:v1
name: café-check
description: Uses every field.
labels: {campaign: q1, round: 2}
steps:
  - id: sign-in
    description: Signs in.
    technique: T1078
    needs: [prepare]
    targets: {assets: [web-01, web-02, db-01], tags: [web], os: linux, roles: [server]}
    matrix: {PORT: [22, 2222], ACCOUNT: [svc-b, svc-a]}
    env: {FACILITY: auth}
    secrets: [API_TOKEN]
    run: |
      logger -p "$FACILITY.info" "sign-in $ACCOUNT $RUNTOWER_MARKER"
    cleanup: "true"
    timeout: 90s
    continue_on_error: true
    idempotent: true
    expect:
      - {name: line arrives, marker: true, body_contains: sign-in, body_matches: 'svc-\w', attributes: {event.id: 4624}, min_count: 2, within: 1m}
      - marker: true
  - id: prepare
    targets: {assets: db-01}
    run: true
