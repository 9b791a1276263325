ansible_port: 5001
ansible_user: early
