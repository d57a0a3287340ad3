% The network of mva.hcl.
pkg load queueing
service = 0.01 * (1 + mod((1:3)' * (1:10), 7));
[utilization, response, jobs, throughput] = qncmmva([30 30 30], service, ones(3, 10));
disp(throughput(1, 1))
