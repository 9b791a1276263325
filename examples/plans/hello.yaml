name: hello
description: The smallest plan. Every asset says who it is.
steps:
  - id: greet
    run: echo "Hello from $RUNTOWER_ASSET_ID, a $(uname -s) host"
    idempotent: true
