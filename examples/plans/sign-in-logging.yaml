# The steps append lines to a log file, and expect each line at the gateway.
# "runtower demo" ships that file. On real hosts examples/collector/agent.yaml does.
name: sign-in-logging
description: Sign-ins, failed sign-ins and privilege changes reach the log pipeline.
labels: {campaign: logging-baseline}
steps:
  - id: prepare
    run: mkdir -p -m 700 "/tmp/runtower-sample-$(id -u)"
    idempotent: true

  - id: failed-sign-ins
    technique: T1110
    needs: [prepare]
    run: |
      for try in 1 2 3; do
        echo "sshd: sign-in refused for guest, try $try $RUNTOWER_MARKER"
      done | tee -a "/tmp/runtower-sample-$(id -u)/$RUNTOWER_ASSET_ID.log"
    idempotent: true
    expect:
      - {name: all three tries arrive, marker: true, body_matches: 'refused for \w+', min_count: 3, within: 15s}

  - id: sign-in
    technique: T1078
    needs: [prepare]
    matrix: {ACCOUNT: [svc-backup, svc-deploy]}
    run: |
      echo "sshd: sign-in accepted for $ACCOUNT $RUNTOWER_MARKER" |
        tee -a "/tmp/runtower-sample-$(id -u)/$RUNTOWER_ASSET_ID.log"
    idempotent: true
    expect:
      - {name: the sign-in arrives, marker: true, body_contains: accepted, within: 15s}

  - id: become-root
    technique: T1548.003
    needs: [sign-in]
    run: |
      echo "sudo: svc-deploy ran /usr/bin/true as root $RUNTOWER_MARKER" |
        tee -a "/tmp/runtower-sample-$(id -u)/$RUNTOWER_ASSET_ID.log"
    idempotent: true
    expect:
      - {name: the sudo line arrives, marker: true, body_contains: sudo, within: 15s}
