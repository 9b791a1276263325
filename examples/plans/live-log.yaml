name: live-log
description: Prints for ten seconds, to watch live, cancel and resume.
steps:
  - id: count
    run: |
      for i in 1 2 3 4 5 6 7 8 9 10; do
        printf '\033[32mok\033[0m step %s of 10 on %s\n' "$i" "$RUNTOWER_ASSET_ID"
        sleep 1
      done
    timeout: 1m
    idempotent: true

  - id: finish
    needs: [count]
    run: echo done
    idempotent: true
