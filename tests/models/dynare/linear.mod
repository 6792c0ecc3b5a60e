/* A linear New Keynesian model, typed as replication files are.
   This comment; spans lines, and holds var x; and an end; */
close all; clc
var y ${\hat y}$ (long_name='output gap, in % of potential; annual')
    pi ${\pi}$ (long_name='inflation')   // a second kind of comment
    i, g, u ${u_{\%}}$ ;                 % and a third
varexo e_g ${\varepsilon^g}$ (long_name='demand shock') e_u e_i e_silent;
parameters beta sigma theta phi rho rho_u size never_set;

annual = 4;  quarters = 2*annual;
beta = 1/(1 + 0.04/annual);
sigma = 1.5d0;
theta = 1 - 2/quarters;
rho = 0.9;
rho_u = rho/2;      // from the first rho
rho = rho - 0.2;
phi = 2^-1*3;
size = -0.3;

model(linear);
  # kappa = (1 - theta)*(1 - beta*theta)/theta;
  # real_rate = i - pi(1);
  [name='IS curve']
  y = y(+1) - real_rate/sigma + g;
  [name='Phillips curve', source='Calvo; 1983']
  pi - beta*pi(+1)
     - kappa*y - u;
  i = 0.6*i(-1) + 0.4*(phi*pi + y/8) + e_i;
  g = rho*g(-1) + e_g;
  u = rho_u*u(-1) + e_u + e_silent;
end;

shocks;
  var e_g = 0.25;
  var e_u; stderr size;
  var e_i = 0.1^2;
  corr e_u, e_g = 0.4;
  var e_g, e_i = -0.01;
end;

verbatim;
  note = 'only a note; 100% text';
  if true
    disp(note')
  end
end;

steady; check;
stoch_simul(order=1, irf=12, nograph, noprint);
for k = 1:2
  fprintf('%d\n', ...
          k);
end
