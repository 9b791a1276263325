runtower_sender: from-all
