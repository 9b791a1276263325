---
all:
  hosts:
    console: {ansible_connection: local}
  children:
    windows:
      hosts:
        dc-01: {ansible_host: "2001:db8::1", ansible_connection: winrm, ansible_password: hunter2}
    linux:
      vars: &login
        ansible_user: lab
        ansible_ssh_private_key_file: ~/.ssh/lab key
        installed: 2026-03-01
        mode: 0644
      children:
        db:
          hosts:
            db-01:
              <<: *login
              ansible_user: postgres
              ansible_host: 192.0.2.20
              ansible_port: "2222"
              runtower_role: server
              runtower_sender: db-shipper
        web:
          hosts:
            web-[01:02]:
