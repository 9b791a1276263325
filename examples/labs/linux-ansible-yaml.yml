# The lab of linux.yaml as an Ansible inventory. Groups become tags.
all:
  vars:
    ansible_user: lab
    ansible_ssh_private_key_file: ~/.ssh/lab_ed25519
  children:
    web:
      hosts:
        web-01: {ansible_host: 192.0.2.11}
        web-02: {ansible_host: 192.0.2.12}
    db:
      hosts:
        db-01: {ansible_host: 192.0.2.20, ansible_port: 2222, runtower_role: database}
