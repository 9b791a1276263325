# This plan is meant to end as "partial". Its last step logs to a file that nothing
# ships, which is the kind of gap that Runtower is there to find.
name: logging-gap
description: New accounts are logged, but scheduled jobs never reach the pipeline.
labels: {campaign: logging-baseline}
steps:
  - id: prepare
    run: mkdir -p -m 700 "/tmp/runtower-sample-$(id -u)"
    idempotent: true

  - id: new-account
    technique: T1136.001
    needs: [prepare]
    run: |
      echo "useradd: new user svc-report $RUNTOWER_MARKER" |
        tee -a "/tmp/runtower-sample-$(id -u)/$RUNTOWER_ASSET_ID.log"
    idempotent: true
    expect:
      - {name: the new account arrives, marker: true, body_contains: new user, within: 15s}

  - id: scheduled-job
    technique: T1053.003
    needs: [prepare]
    run: |
      echo "crontab: svc-report replaced its table $RUNTOWER_MARKER" |
        tee -a "/tmp/runtower-sample-$(id -u)/$RUNTOWER_ASSET_ID.cron"
    cleanup: rm -f "/tmp/runtower-sample-$(id -u)/$RUNTOWER_ASSET_ID.cron"
    idempotent: true
    expect:
      - {name: the crontab change arrives, marker: true, body_contains: crontab, within: 3s}
