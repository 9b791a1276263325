web:
  vars: &defaults {ansible_user: www, ansible_port: 2022}
  hosts:
    www[1:3].example:8022:
    "1234":
    other: *defaults
  children:
    edge:
      hosts: {www1.example: {runtower_role: !unsafe proxy}}
      vars: {<<: *defaults, ansible_user: edge, ansible_connection: ansible.builtin.ssh}
assets:
  hosts: solo
db:
  hosts:
    db-002: {ansible_user: inline, ansible_port: 1}
    db-003:
ungrouped:
  hosts: {other: , alone: }
