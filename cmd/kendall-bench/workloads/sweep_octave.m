% One load in fifty of sweep.hcl, vectorised over the loads.
pkg load queueing
loads = linspace(50, 99, 200);
for servers = 100:199
  [utilization, response] = qsmmm(loads, ones(size(loads)), servers * ones(size(loads)));
end
disp(response(end))
