# Build the image first (docs/operating.md), then:
#
#   docker compose up -d
#   docker compose exec runtower runtowerctl user create admin
#   docker compose exec -T runtower runtower-cert ca ui > ui_ca.pem
name: runtower

services:
  runtower:
    image: runtower
    pull_policy: never
    restart: unless-stopped
    # A stop drains requests, then ends the runs under way. Resume them after the next start.
    stop_grace_period: 20s

    # A published port can hide the client's address: Runtower then sees only this network's gateway,
    # which the allowlist below admits. So the console is published to this host alone. To open it to
    # others, see "The client's address" in docs/operating.md.
    ports:
      - "127.0.0.1:443:443"
      - "4317:4317"
      - "4318:4318"
    environment:
      RUNTOWER_UI_NETWORK_ALLOWLIST: 172.30.43.1
      # What browsers and telemetry senders call this host, separated by commas.
      RUNTOWER_UI_NETWORK_HOSTNAMES: ${RUNTOWER_HOSTNAMES:-localhost}
      RUNTOWER_LOG_FORMAT: json
    volumes:
      - workspace:/workspace

    read_only: true
    tmpfs: ["/tmp:mode=1777"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Lets a user other than root take port 443, inside the container only.
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 443

networks:
  default:
    ipam:
      config:
        - {subnet: 172.30.43.0/24, gateway: 172.30.43.1}

volumes:
  workspace:
